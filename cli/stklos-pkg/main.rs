//! `stklos-pkg`, the package manager. It exits with 0, 1 on failure, or 2 on wrong usage.

mod aliases;
mod arguments;
#[path = "../common/manuals.rs"]
mod manuals;
#[path = "../common/unwinder.rs"]
mod unwinder;

use std::env;
use std::process::ExitCode;

use arguments::{Arguments, Command, Packages};
use clap::error::ErrorKind;
use clap::{CommandFactory, Parser};
use stklos_pkgman::{Manager, Options, Result, Target, Terminal};

fn main() -> ExitCode {
    manuals::write_if_asked::<Arguments>();
    let words = aliases::translate(env::args_os().collect());
    let Arguments { command, global } = Arguments::parse_from(words);
    if let Some(folder) = &global.directory
        && let Err(cause) = env::set_current_dir(folder)
    {
        wrong_usage(&format!("cannot enter {}: {cause}", folder.display()));
    }
    if !global.members.is_empty() && !command.is_for_members() {
        wrong_usage("this command is not for single members of a workspace, so it takes no -p");
    }
    let options = Options {
        configuration_folder: global.conf_dir,
        registries: global.registry,
        offline: global.offline,
        locked: global.locked,
    };
    let terminal = Terminal::new(global.quiet);
    let performed = Manager::new(options, terminal).and_then(|mut manager| {
        if global.workspace {
            manager.select_workspace();
        } else if !global.members.is_empty() {
            manager.select_members(global.members);
        }
        manager.choose_publishers(&global.publisher, command.named_packages())?;
        perform(&manager, terminal, command)
    });
    match performed.and_then(|()| terminal.finish()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            terminal.error(&error);
            ExitCode::FAILURE
        }
    }
}

fn perform(manager: &Manager, terminal: Terminal, command: Command) -> Result<()> {
    match command {
        Command::New { folder, project } => {
            manager.new_project(&folder, project.name.as_deref(), project.lib)
        }
        Command::Init { folder, project } => {
            manager.init(&folder, project.name.as_deref(), project.lib)
        }
        Command::Add { packages, dev } => manager.add(&targets(packages), dev),
        Command::Remove { packages } => manager.remove(&packages),
        Command::Install(packages) => match &targets(packages)[..] {
            [] => manager.install_dependencies(),
            targets => manager.install(targets),
        },
        Command::Uninstall { packages } => manager.uninstall(&packages),
        Command::Update { packages, user, dry_run: true } => {
            manager.preview_update(&packages, user)
        }
        Command::Update { packages, user, .. } => manager.update(&packages, user),
        Command::Outdated { user } => manager.outdated(user),
        Command::List => manager.list(),
        Command::Members => manager.members(),
        Command::Tree { package } => manager.tree(package.as_ref()),
        Command::Search { words } => manager.search(&words),
        Command::Info { package } => manager.info(&package),
        Command::Download { package, extract } => manager.download(&package, extract),
        Command::Build(it) if it.executable => {
            manager.build_executable(it.bin.as_deref(), it.output.as_deref(), &it.data)
        }
        Command::Build(_) => manager.build(),
        Command::Run { bin, profiling, arguments } => {
            match manager.run_with_profile(
                bin.as_deref(),
                &arguments,
                profiling.profile.as_deref(),
            )? {}
        }
        Command::Check { options } => match manager.check(&options)? {},
        Command::Vendor => manager.vendor(),
        Command::Test(testing) => {
            manager.test_with(&testing.options().unwrap_or_else(|fault| wrong_usage(fault)))
        }
        Command::Doc { package, standard, output } => {
            manager.doc(package.as_ref(), standard, output.as_deref())
        }
        Command::Diff { version } => manager.diff(version.as_deref()),
        Command::Pack { list: true, .. } => manager.list_packed(),
        Command::Pack { output, .. } => manager.pack(output.as_deref()),
        Command::Publish { no_verify } => manager.publish(!no_verify),
        Command::Yank { release, version, undo } => match (release.split_once('@'), &version) {
            (Some((name, version)), _) => manager.yank(Some(name), version, !undo),
            (None, Some(version)) => manager.yank(Some(&release), version, !undo),
            (None, None) => manager.yank(None, &release, !undo),
        },
        Command::Path { original } => manager.path(original.as_deref()),
        Command::Clean => manager.clean(),
        Command::Sync => manager.sync(),
        Command::Login => manager.login(),
        Command::Logout => manager.logout(),
        Command::Completions { shell } => {
            // The generator panics if its reader has gone.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "stklos-pkg", &mut script);
            terminal.write(&script);
            Ok(())
        }
    }
}

fn targets(packages: Packages) -> Vec<Target> {
    packages.targets().unwrap_or_else(|fault| wrong_usage(fault))
}

fn wrong_usage(message: &str) -> ! {
    Arguments::command().error(ErrorKind::InvalidValue, message).exit()
}
