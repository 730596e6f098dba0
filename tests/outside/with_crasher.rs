//! The command of `examples/board-node`, with one more node.

fn main() -> std::process::ExitCode {
    polhode::main(polhode::catalog().node::<my_nodes::RateDamper>().node::<crasher::Crasher>())
}
