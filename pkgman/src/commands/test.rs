//! `test`.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use stklos_core::harness::protocol::{Request, Selection};
use stklos_core::profile::{Destination, Profile};
use stklos_core::project::{Member, SearchPath};

use crate::coverage::Coverage;
use crate::error::{IoContext, Result, error, listed};
use crate::library::LibraryName;
use crate::manager::{Manager, Scope};
use crate::testing::{self, Job, Report, Tally, TestFiles, TestFormat, TestOptions};
use crate::{doc, package, parallel};

impl Manager {
    /// Runs each file in `tests` whose name has one of the `filters`, or all of them.
    pub fn test(&self, filters: &[String]) -> Result<()> {
        self.test_with(&TestOptions { filters: filters.to_vec(), ..TestOptions::default() })
    }

    /// Runs the tests as the options say. If they ask to watch, it returns only on an error.
    pub fn test_with(&self, options: &TestOptions) -> Result<()> {
        let once =
            || if options.only_lists { self.list_tests(options) } else { self.run_tests(options) };
        if !options.watches {
            return once();
        }
        let Scope { root, lock, .. } = self.project()?;
        let dependencies = lock.packages.iter().map(|it| self.store.package_folder(&root, it));
        let in_place = dependencies.filter(|it| {
            !it.starts_with(self.store.root()) && !it.starts_with(&root) && it.is_dir()
        });
        testing::watch(&Vec::from_iter(in_place.chain([root.clone()])), || {
            once().unwrap_or_else(|error| self.terminal.error(&error));
            self.terminal.status("Watching", "for changes; Ctrl-C stops");
        })
    }

    fn list_tests(&self, options: &TestOptions) -> Result<()> {
        let scope = self.workspace()?;
        let (members, mut jobs) = (self.selected(&scope)?, Vec::new());
        for member in &members {
            jobs.extend(self.jobs_of(&scope, member, &TestFiles::of(&member.folder), options)?);
        }
        testing::list(self.terminal, self.report_folder(&scope, &members)?, &jobs, options.format);
        Ok(())
    }

    /// The folder from which reports name files: that of the nearest manifest, unless the members
    /// lie outside it.
    fn report_folder<'a>(&'a self, scope: &'a Scope, members: &[&Member]) -> Result<&'a Path> {
        let nearest = self.nearest_folder()?;
        Ok(if members.iter().all(|it| it.folder.starts_with(nearest)) {
            nearest
        } else {
            &scope.root
        })
    }

    fn jobs_of(
        &self,
        scope: &Scope,
        member: &Member,
        files: &TestFiles,
        options: &TestOptions,
    ) -> Result<Vec<Job>> {
        let mut jobs = files.select(&options.filters, &self.current_folder)?;
        // A place in one member's file is no reason to run the tests of another.
        let is_own = |file: &str| {
            let owner = scope.members.iter().rfind(|it| Path::new(file).starts_with(&it.folder));
            owner.is_none_or(|owner| owner.folder == member.folder)
        };
        jobs.retain(|job| {
            job.regions.is_empty() || job.regions.iter().any(|(file, _)| is_own(file))
        });
        Ok(jobs)
    }

    fn run_tests(&self, options: &TestOptions) -> Result<()> {
        let profile = options.profile.as_deref().map(Destination::new).transpose();
        let profile = profile.map_err(|cause| error!("{cause}"))?;
        let scope = self.built_project()?;
        let members = self.selected(&scope)?;
        let root = self.report_folder(&scope, &members)?;
        let jobs = self.plan_tests(&scope, &members, options)?;
        let mut coverage = options.coverage.then(|| Coverage::of_members(root, &scope, &members));
        let request = Request {
            selection: Selection { names: options.names.clone(), regions: Vec::new() },
            coverage: coverage.as_ref().map(|it| it.files.clone()),
            profiles: profile.is_some(),
            examples: Vec::new(),
        };
        let mut reports = self.run_jobs(root, &jobs, &request, options)?;

        if let Some(coverage) = &mut coverage {
            reports.iter_mut().for_each(|it| coverage.add(std::mem::take(&mut it.counts)));
            for member in &members {
                let (folder, search_path, libraries) = self.own_libraries(&scope, member)?;
                coverage.add_unloaded(
                    search_path,
                    libraries.iter().filter_map(|it| it.find_in(&folder)),
                );
            }
            coverage.report(self.terminal, options.format == TestFormat::Text)?;
        }
        if let Some(destination) = profile {
            let mut whole = Profile::default();
            reports.iter_mut().for_each(|it| whole.merge(std::mem::take(&mut it.profile)));
            let table = whole.report(&destination).map_err(|cause| error!("{cause}"))?;
            let _ = writeln!(io::stderr(), "{table}");
        }
        testing::conclude(self.terminal, &reports, options.format)?;
        verdict(&jobs, &reports, options)
    }

    fn plan_tests(
        &self,
        scope: &Scope,
        members: &[&Member],
        options: &TestOptions,
    ) -> Result<Vec<Job>> {
        let (mut jobs, mut helpers) = (Vec::new(), Vec::new());
        for member in members {
            let files = TestFiles::of(&member.folder);
            jobs.extend(self.jobs_of(scope, member, &files, options)?);
            if options.runs_examples {
                let (_, search_path, libraries) = self.own_libraries(scope, member)?;
                let blocks = doc::own_blocks(search_path, &libraries);
                jobs.extend(testing::example_jobs(
                    blocks,
                    options,
                    &member.folder,
                    &self.current_folder,
                ));
            }
            let base = self.report_folder(scope, members)?;
            helpers.extend(files.describe_helpers(base));
            helpers.extend(files.describe_libraries(base));
        }
        if !options.filters.is_empty() && jobs.is_empty() {
            return Err(error!("no test file has {} in its name", listed(&options.filters))
                .help("test files are in tests/, and end in .stk or .scm"));
        } else if jobs.is_empty() {
            self.terminal.warning("the project has no tests: put one in tests/NAME.stk");
        }
        for helpers in helpers.iter().filter(|_| options.filters.is_empty()) {
            self.terminal.status("Skipping", helpers);
        }
        Ok(jobs)
    }

    /// The folder of a member's libraries, what they can import, and their names.
    fn own_libraries(
        &self,
        scope: &Scope,
        member: &Member,
    ) -> Result<(Box<Path>, SearchPath, Vec<LibraryName>)> {
        let own = scope.library_folder(member);
        let (folder, libraries) =
            (own.sources.as_path().into(), package::libraries_in(&own.sources)?);
        Ok((folder, self.search_path(own, scope, &scope.reach_of(member)), libraries))
    }

    /// Runs them side by side, and shows each report as soon as those before it have been shown.
    fn run_jobs(
        &self,
        root: &Path,
        jobs: &[Job],
        request: &Request,
        options: &TestOptions,
    ) -> Result<Vec<Report>> {
        let scratch = tempfile::tempdir().cannot("create a folder in", &std::env::temp_dir())?;
        let progress = Mutex::new((Vec::<Report>::new(), BTreeMap::new()));
        let threads = options.jobs.map_or_else(parallel::cores, usize::from);
        parallel::try_map(&Vec::from_iter(jobs.iter().enumerate()), threads, |&(index, job)| {
            let request_file = scratch.path().join(format!("{index}.json"));
            let run =
                job.run(self.runtime_command(), request, &request_file, options.time_limit)?;
            let (shown, waiting) = &mut *progress.lock().unwrap_or_else(PoisonError::into_inner);
            waiting.insert(index, Report::new(job, root, &request.selection, run));
            while let Some(report) = waiting.remove(&shown.len()) {
                if shown.last().is_none_or(|last| last.file != report.file) {
                    self.terminal.status("Testing", &report.file);
                }
                if options.format == TestFormat::Text {
                    testing::show(self.terminal, &report);
                }
                shown.push(report);
            }
            Ok(())
        })?;
        Ok(progress.into_inner().unwrap_or_else(PoisonError::into_inner).0)
    }
}

fn verdict(jobs: &[Job], reports: &[Report], options: &TestOptions) -> Result<()> {
    let mut failed =
        Vec::from_iter(reports.iter().filter(|it| it.tally.failed > 0).map(|it| &it.file));
    failed.dedup();
    let has_none = Tally::of(reports) == Tally::default();
    if !failed.is_empty() {
        Err(error!("tests failed in {}", listed(failed)))
    } else if has_none && !options.names.is_empty() {
        Err(error!("no test has {} in its name", listed(&options.names))
            .help("`stklos-pkg test --list` lists them"))
    } else if has_none && jobs.iter().any(|job| !job.regions.is_empty()) {
        Err(error!("no test ran at {}", listed(&options.filters)))
    } else {
        Ok(())
    }
}
