//! Running a child: no stdin, none of our environment, bounded output, and killed if the caller goes away.

use std::{
    io,
    path::Path,
    process::{ExitStatus, Stdio},
};

use tokio::{
    io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, BufReader},
    process::{Child, Command},
};

/// Longer lines arrive in parts, so that a child cannot fill our memory.
const LONGEST_LINE: u64 = 16 * 1024;
const LONGEST_QUOTE: usize = 400;

/// A command that runs in `folder` with an empty environment.
pub(crate) fn command(program: &Path, folder: &Path) -> Command {
    let mut command = Command::new(program);
    command.current_dir(folder).env_clear().stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command.kill_on_drop(true);
    command
}

/// Hands over the child's output line by line, until it exits.
pub(crate) async fn follow(
    child: &mut Child,
    stdout: impl FnMut(&str),
    stderr: impl FnMut(&str),
) -> io::Result<ExitStatus> {
    tokio::try_join!(lines(child.stdout.take(), stdout), lines(child.stderr.take(), stderr))?;
    child.wait().await
}

async fn lines(pipe: Option<impl AsyncRead + Unpin>, mut each: impl FnMut(&str)) -> io::Result<()> {
    let Some(pipe) = pipe else { return Ok(()) };
    let (mut reader, mut line) = (BufReader::new(pipe), Vec::new());
    while (&mut reader).take(LONGEST_LINE).read_until(b'\n', &mut line).await? > 0 {
        each(String::from_utf8_lossy(&line).trim_end());
        line.clear();
    }
    Ok(())
}

/// A child's words made fit for an error message: short, on one line and with nothing a terminal would obey.
pub(crate) fn quote(text: &str) -> String {
    let words: Vec<_> = text.split(|c: char| c.is_whitespace() || c.is_control()).filter(|w| !w.is_empty()).collect();
    words.join(" ").trim_end_matches('.').chars().take(LONGEST_QUOTE).collect()
}
