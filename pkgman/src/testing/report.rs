//! What came of one file: its tests' results, and one for the file itself if that went wrong.

use std::path::Path;
use std::process::ExitStatus;
use std::time::Duration;

use stklos_core::coverage::Counts;
use stklos_core::harness::protocol::{Event, Evidence, Outcome, Selection, Test, TestResult};
use stklos_core::place::Place;
use stklos_core::profile::Profile;

use super::files::shown;
use super::job::{Job, Run};
use super::printed::ReportReader;

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Tally {
    pub passed: usize,
    pub failed: usize,
    pub skipped: usize,
}

/// Its paths are from the project's root, and each test has a place.
#[derive(Default)]
pub struct Report {
    pub file: String,
    pub results: Vec<TestResult>,
    pub tally: Tally,
    pub duration: Duration,
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
    pub counts: Counts,
    pub profile: Profile,
}

/// What the events say besides the results.
#[derive(Default)]
struct Course {
    has_tests: bool,
    /// The test that had started last, unless it has ended.
    running: Option<Test>,
    crash: Option<(Option<Place>, String)>,
}

pub fn is_failure(outcome: Outcome) -> bool {
    matches!(outcome, Outcome::Failed | Outcome::UnexpectedPass)
}

impl Tally {
    pub fn of(reports: &[Report]) -> Tally {
        let sum = |count: fn(&Tally) -> usize| reports.iter().map(|it| count(&it.tally)).sum();
        Tally {
            passed: sum(|it| it.passed),
            failed: sum(|it| it.failed),
            skipped: sum(|it| it.skipped),
        }
    }

    fn count(&mut self, outcome: Outcome) {
        match outcome {
            Outcome::Passed | Outcome::ExpectedFailure => self.passed += 1,
            Outcome::Failed | Outcome::UnexpectedPass => self.failed += 1,
            Outcome::Skipped => self.skipped += 1,
        }
    }
}

impl Report {
    pub fn new(job: &Job, root: &Path, selection: &Selection, run: Run) -> Report {
        let Run { events, status, duration, stdout, stderr } = run;
        let file = shown(root, &job.file);
        let mut report = Report { file, duration, stdout, stderr, ..Report::default() };
        let Course { has_tests, running, crash } = report.follow(events);
        let is_wanted = job.regions.is_empty() && selection.has_name(&report.file);
        match (status, crash, running) {
            (Err(limit), _, running) => {
                let seconds = limit.as_secs_f64();
                report.fail(
                    running,
                    format!("timed out after {seconds} s; --timeout sets the limit"),
                );
            }
            (_, Some((place, message)), _) => {
                report.fail(Some(Test { place, ..report.as_one_test() }), message);
            }
            (Ok(status), _, running @ Some(_)) => {
                report.fail(running, format!("the program {} during this test", ending(status)));
            }
            (Ok(status), ..) if !has_tests && is_wanted => report.judge_as_script(status),
            _ if !has_tests => {}
            (Ok(status), ..) if !status.success() && report.tally.failed == 0 => {
                report.fail(None, format!("the program {}", ending(status)));
            }
            _ => {}
        }
        let start = Place { file: report.file.clone(), line: 1, column: 1 };
        for TestResult { test, evidence, .. } in &mut report.results {
            test.place = Some(test.place.as_ref().unwrap_or(&start).relative_to(root));
            evidence.callers.iter_mut().for_each(|place| *place = place.relative_to(root));
        }
        report
    }

    fn follow(&mut self, events: Vec<Event>) -> Course {
        let (mut course, mut skipped) = (Course::default(), 0);
        for event in events {
            course.has_tests |= matches!(event, Event::Started(_) | Event::Deselected);
            match event {
                Event::Started(test) => course.running = Some(test),
                Event::Ended(result) => {
                    course.running = None;
                    self.add(result);
                }
                Event::SuiteEnded => (course.running, skipped) = (None, self.tally.skipped),
                Event::Deselected => {}
                Event::Crashed { place, report } => course.crash = Some((place, report)),
                Event::Coverage(counts) => self.counts = counts,
                Event::Profile(profile) => self.profile = profile,
            }
        }
        // As in SRFI 64's own summary, skipped tests are counted when their suite ends.
        self.tally.skipped = skipped;
        course
    }

    /// For a file that does not use our runner, which is one test unless it prints a report.
    fn judge_as_script(&mut self, status: ExitStatus) {
        let mut reader = ReportReader::default();
        String::from_utf8_lossy(&self.stdout).lines().for_each(|line| reader.read(line));
        let tally = reader.finish(status.success());
        match (tally.failed, status.success()) {
            (0, _) => self.add(TestResult {
                test: self.as_one_test(),
                outcome: Outcome::Passed,
                duration: self.duration,
                evidence: Evidence::default(),
            }),
            (_, true) => self.fail(None, "its output reports a failure".to_owned()),
            (_, false) => self.fail(None, format!("the program {}", ending(status))),
        }
        self.tally = tally;
    }

    fn as_one_test(&self) -> Test {
        Test { groups: Vec::new(), name: self.file.clone(), place: None }
    }

    /// With no test, the failure is the file's.
    fn fail(&mut self, test: Option<Test>, message: String) {
        let test = test.unwrap_or_else(|| self.as_one_test());
        let evidence = Evidence { message: Some(message), ..Evidence::default() };
        let so_far = self.results.iter().map(|result| result.duration).sum();
        let duration = self.duration.saturating_sub(so_far);
        self.add(TestResult { test, outcome: Outcome::Failed, duration, evidence });
    }

    fn add(&mut self, result: TestResult) {
        self.tally.count(result.outcome);
        self.results.push(result);
    }
}

fn ending(status: ExitStatus) -> String {
    match stklos_os::process::ending_signal(status) {
        Some(signal) => format!("was ended by signal {signal}"),
        None => format!("exited with status {}", status.code().unwrap_or_default()),
    }
}
