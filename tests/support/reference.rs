//! Reference data under `tests/reference/`.

use super::project_path;

/// A CSV file of numbers. Lines that start with `#` are comments, and an empty cell is NaN.
pub struct Table {
    pub names: Vec<String>,
    pub rows: Vec<Vec<f64>>,
}

impl Table {
    /// Such as `Table::reference("plant/tumble.csv")`.
    pub fn reference(name: &str) -> Self {
        let path = project_path("tests/reference").join(name);
        Self::parse(
            &std::fs::read_to_string(path).unwrap_or_else(|error| panic!("{name}: {error}")),
        )
    }

    pub fn parse(text: &str) -> Self {
        let mut reader = csv::ReaderBuilder::new().comment(Some(b'#')).from_reader(text.as_bytes());
        let names = reader.headers().unwrap().iter().map(String::from).collect();
        let number =
            |cell: &str| if cell.is_empty() { f64::NAN } else { cell.trim().parse().unwrap() };
        let rows = reader.records().map(|row| row.unwrap().iter().map(number).collect());
        Self { names, rows: rows.collect() }
    }

    pub fn column(&self, name: &str) -> Vec<f64> {
        let index = self.names.iter().position(|known| known == name);
        let index = index.unwrap_or_else(|| panic!("no column {name} among {:?}", self.names));
        self.rows.iter().map(|row| row[index]).collect()
    }
}
