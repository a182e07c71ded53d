//! Turn a Zap.md recipe into a finished video, under a spending cap.

fn main() -> std::process::ExitCode {
    zap_cli::main()
}
