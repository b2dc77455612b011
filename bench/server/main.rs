//! Measures the language server through the protocol: `cargo bench --bench server`.
//!
//! `STKLOS_BIN` names the folder of a toolchain to measure in place of this one.
//!
//! The code is the standard library's SRFIs, copied under new names until there is enough of it.

#[path = "../../tests/server/client.rs"]
#[allow(dead_code, reason = "the tests use the rest")]
mod client;
mod disk;
mod project;

use std::fs;
use std::time::{Duration, Instant};

use serde_json::json;

use self::client::{Client, Folder, range};
use self::project::{fill, header, libraries};

const EDITED_LINES: usize = 2_000;
const SAMPLES: usize = 300;
const LONG_SESSION_EDITS: usize = 10_000;

fn main() {
    disk::measure();
    let libraries = libraries();
    for (lines, edits) in [(100_000, LONG_SESSION_EDITS), (1_000_000, SAMPLES)] {
        let folder = Folder::with(&[]);
        let (files, lines) = fill(&folder, &libraries, lines);
        println!("{lines} lines in {files} files");
        let start = Instant::now();
        let capabilities = json!({
            "window": {"workDoneProgress": true},
            "workspace": {"didChangeWatchedFiles": {"dynamicRegistration": true}},
        });
        let mut client = Client::start(&folder, capabilities);
        client.wait_for(|message| message["params"]["value"]["kind"] == "end");
        println!("  cold index          {:.2?}, {}", start.elapsed(), memory(&client, "VmHWM"));

        let (uri, text) = (folder.uri("edited.stk"), long_file(&libraries));
        client.open(&uri, &text);
        let calls = calls_in(&text);
        edit(&mut client, &uri, &calls, edits);
        for method in ["hover", "definition", "completion"] {
            let times = calls.iter().cycle().step_by(7).take(SAMPLES).map(|&(line, column)| {
                timed(|| drop(client.request_at(method, &uri, line, column + 2)))
            });
            report(method, times.collect());
        }
    }
}

/// Whole libraries, one after the other.
fn long_file(libraries: &[(String, String)]) -> String {
    let mut all = String::new();
    for (name, text) in libraries {
        if all.lines().count() < EDITED_LINES {
            all += &text.replace(&header("srfi", name), &header("edited", name));
        }
    }
    all
}

/// The line and column of the first name on each line that starts with a call.
fn calls_in(text: &str) -> Vec<(u32, u32)> {
    let calls = (0..).zip(text.lines()).filter_map(|(number, line)| {
        let name = line.trim_start().strip_prefix('(')?;
        let is_name = name.bytes().take(3).all(|byte| byte.is_ascii_alphabetic());
        is_name.then_some((number, (line.len() - name.len()) as u32))
    });
    calls.collect()
}

/// Types a letter into a name and takes it out again, each time waiting for the diagnostics.
fn edit(client: &mut Client, uri: &str, calls: &[(u32, u32)], count: usize) {
    let mut times = Vec::new();
    for index in 0..count {
        let (line, column) = calls[index / 2 * 7 % calls.len()];
        let (length, text) = if index % 2 == 0 { (0, "z") } else { (1, "") };
        let version = index as i32 + 2;
        times.push(timed(|| {
            client.change(uri, version, range(line, column, column + length), text);
            client.diagnostics(uri, Some(version));
        }));
        if [1_000, LONG_SESSION_EDITS].contains(&times.len()) {
            println!("  after {:>5} edits   {}", times.len(), memory(client, "VmRSS"));
        }
    }
    report("edit to diagnostics", times);
}

fn timed(work: impl FnOnce()) -> Duration {
    let start = Instant::now();
    work();
    start.elapsed()
}

fn report(name: &str, mut times: Vec<Duration>) {
    times.sort();
    let percentile = |percent: usize| times[times.len() * percent / 100];
    println!("  {name:<19} median {:.1?}, p95 {:.1?}", percentile(50), percentile(95));
}

/// As Linux reports it.
fn memory(client: &Client, field: &str) -> String {
    let status = fs::read_to_string(format!("/proc/{}/status", client.process.id()));
    let line = status.iter().flat_map(|status| status.lines()).find(|line| line.starts_with(field));
    let kilobytes = line.and_then(|line| line.split_whitespace().nth(1)?.parse::<u64>().ok());
    kilobytes.map_or("memory unknown".to_owned(), |size| format!("{} MB", size / 1024))
}
