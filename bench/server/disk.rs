//! How long a change on disk takes to show in the diagnostics, with a client that watches nothing.

use std::fs;
use std::time::Duration;

use serde_json::json;

use crate::client::{Client, Folder};
use crate::{report, timed};

const FOLDERS: usize = 100;
const FILES_IN_A_FOLDER: usize = 20;
const SAMPLES: usize = 20;
/// Longer than the server takes to finish with the last change, and to pause.
const REST: Duration = Duration::from_millis(1500);

fn library(folder: usize, file: usize) -> String {
    let import = if file > 0 { format!("(p{folder} m0)") } else { String::new() };
    let definitions = (0..20).map(|it| format!("    (define (f{file}-{it} x) (+ x {it}))\n"));
    let definitions: String = definitions.collect();
    format!(
        "(define-library (p{folder} m{file})\n  (import (scheme base) {import})\n  \
         (export f{file}-0)\n  (begin\n{definitions}))\n"
    )
}

pub fn measure() {
    let folder = Folder::with(&[("main.stk", "(import (p50 m1))\n(f1-0 1)\n")]);
    for (place, file) in (0..FOLDERS).flat_map(|it| (0..FILES_IN_A_FOLDER).map(move |n| (it, n))) {
        folder.write(&format!("p{place}/m{file}.sld"), &library(place, file));
    }
    println!("changes on disk, in {} files", FOLDERS * FILES_IN_A_FOLDER);
    let mut client = Client::start(&folder, json!({"window": {"workDoneProgress": true}}));
    client.wait_for(|message| message["params"]["value"]["kind"] == "end");

    let mut sample = |name: &str, error: &str, change: &dyn Fn(bool)| {
        let times = (0..SAMPLES).map(|index| {
            let breaks = index % 2 == 0;
            std::thread::sleep(REST);
            client.backlog.clear();
            timed(|| {
                change(breaks);
                client.await_errors(&folder.uri("main.stk"), &[error][..usize::from(breaks)]);
            })
        });
        report(name, times.collect());
    };
    let toggle = |inside: &str, breaks: bool| {
        let (inside, outside) = (folder.path(inside), folder.path("../away"));
        if breaks { fs::rename(inside, outside) } else { fs::rename(outside, inside) }.unwrap();
    };
    sample("file written", "unbound-name", &|breaks| {
        let export = if breaks { "(export)" } else { "(export f1-0)" };
        folder.write("p50/m1.sld", &library(50, 1).replace("(export f1-0)", export));
    });
    sample("file moved", "unknown-library", &|breaks| toggle("p50/m1.sld", breaks));
    sample("folder moved", "unknown-library", &|breaks| toggle("p50", breaks));
}
