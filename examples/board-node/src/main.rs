//! The whole `polhode` command, with the library's node.

fn main() -> std::process::ExitCode {
    polhode::main(polhode::catalog().node::<my_nodes::RateDamper>())
}
