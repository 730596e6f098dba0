/// A launch file that is built into the program.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct BuiltIn {
    /// Its file's name, without `.toml`.
    pub name: &'static str,
    /// Its TOML.
    pub text: &'static str,
}

impl BuiltIn {
    /// Every stack and overlay, by name.
    pub const ALL: &[Self] = include!(concat!(env!("OUT_DIR"), "/built_in.rs"));

    /// The one with this name, in any letter case.
    pub fn find(name: &str) -> Option<Self> {
        Self::ALL.iter().find(|file| file.name.eq_ignore_ascii_case(name)).copied()
    }

    /// What its first line says.
    pub fn title(&self) -> &'static str {
        self.text.lines().next().and_then(|line| line.strip_prefix("# ")).unwrap_or_default()
    }

    /// Whether it runs by itself. A stack or its base states a `format`, and an overlay does not.
    pub fn is_stack(&self) -> bool {
        let base = |line: &str| Self::find(line.strip_prefix("base = \"")?.split('"').next()?);
        let mut lines = self.text.lines();
        lines.any(|line| line.starts_with("format =") || base(line).is_some_and(|it| it.is_stack()))
    }
}
