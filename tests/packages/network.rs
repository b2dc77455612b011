//! Registries over HTTP: what goes wrong, tokens, redirects and proxies.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::os::unix::fs::PermissionsExt;

use crate::server::{Request, Server, file, response};
use crate::world::{Outcome, World, gzip, run};

const PAST_DATE: &str = "Retry-After: Sunday, 06-Nov-94 08:49:37 GMT\r\n";
const LATER_DATE: &str =
    "Date: Sun, 06 Nov 1994 08:49:37 GMT\r\nRetry-After: Sun, 06 Nov 1994 08:59:37 GMT\r\n";

fn world() -> World {
    let world = World::new();
    world.publish("base", "1.0.0", "");
    world
}

fn install_from(world: &World, server: &Server) -> Outcome {
    world.pkg("", &format!("install base --registry {}", server.url))
}

#[test]
fn a_locked_project_needs_no_index_and_then_no_network() {
    let world = world();
    world.publish("tally", "1.0.0", "base = \"1\"");
    let server = Server::of_folder(&world.path("registry"));
    world.manifest("app", "app", "0.1.0", "tally = \"1\"");
    let install = |flags| world.pkg("app", &format!("install {flags} --registry {}", server.url));
    install("--offline").fails("has not been downloaded yet").says("without `--offline`");
    assert_eq!(server.requests().len(), 0);
    install("-q").succeeds();
    assert_eq!(server.requests().len(), 4);

    install("-q").succeeds();
    fs::remove_file(world.path("app/stklos.lock")).unwrap();
    install("--offline").succeeds();
    assert_eq!(server.requests().len(), 4);

    world.forget_store();
    world.pkg("app", "install --locked").succeeds();
    assert!(server.requests()[4..].iter().all(|request| request.path.starts_with("/archives/")));
    assert_eq!(world.listed("app"), "base 1.0.0, tally 1.0.0");
}

#[test]
fn each_refusal_says_what_to_do() {
    let world = world();
    for (status, headers, body, attempts, message, help) in [
        (404, "", "", 2, "404 Not Found", "check the address"),
        (429, "Retry-After: 0\r\n", "", 3, "429 Too Many Requests", "try again in 0 seconds"),
        (429, "Retry-After: 600\r\n", "", 1, "429 Too Many Requests", "in 600 seconds"),
        (429, PAST_DATE, "", 3, "429 Too Many Requests", "try again in 0 seconds"),
        (429, LATER_DATE, "", 1, "429 Too Many Requests", "in 600 seconds"),
        (200, "Content-Encoding: gzip\r\n", "{}", 1, "is not the gzip data", "server's owner"),
        (200, "Content-Encoding: br\r\n", "{}", 1, "has the encoding `br`", "server's owner"),
        (500, "Retry-After: 0\r\n", "", 3, "500 Internal Server Error", "try again later"),
        (401, "", "", 1, "401 Unauthorized", "stklos-pkg login"),
        (200, "", "<html>", 1, "base.json is broken", "tell its owner"),
        (200, "", r#"{"format": 2}"#, 1, "has format 2", "upgrade the toolchain"),
        (302, "Location: /again\r\n", "", 11, "redirects more than 10", "check the address"),
    ] {
        let server = Server::new(move |_| response(status, headers, body.as_bytes()));
        install_from(&world, &server).fails(message).says(help);
        assert_eq!(server.requests().len(), attempts, "{message}");
    }
    assert_eq!(world.listed(""), "");
}

#[test]
fn passing_faults_are_retried() {
    let world = world();
    let registry = world.path("registry");
    let server = Server::new(move |request| match request.number {
        0 => response(503, "", b""),
        1 => file(&registry, &request.path)[..90].to_vec(),
        _ => file(&registry, &request.path),
    });
    install_from(&world, &server).succeeds();
    assert_eq!(world.listed(""), "base 1.0.0");
}

#[test]
fn an_archive_that_is_cut_off_or_gone_is_reported() {
    let world = world();
    let registry = world.path("registry");
    let server = Server::new(move |request| {
        let whole = file(&registry, &request.path);
        whole[..whole.len() - if request.path.ends_with(".gz") { 20 } else { 0 }].to_vec()
    });
    install_from(&world, &server).fails("the download was cut off").says("try again");
    fs::remove_dir_all(world.path("registry/archives")).unwrap();
    let server = Server::of_folder(&world.path("registry"));
    install_from(&world, &server).fails("base 1.0.0: the server answered 404").says("update");
}

#[test]
fn a_silent_server_times_out() {
    let (world, server) = (World::new(), Server::new(|_| Vec::new()));
    let mut command = world.pkg_command("", &format!("search x --registry {}", server.url));
    run(command.env("STKLOS_PKG_TIMEOUT", "0.1")).fails("no answer came within 0.1 seconds");
}

#[test]
fn no_connection_suggests_working_offline() {
    // The near end of a connection is a port that is ours, and on which nothing listens.
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let connection = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
    let arguments = format!("install base --registry http://{}", connection.local_addr().unwrap());
    World::new().pkg("", &arguments).fails("cannot connect").says("`--offline`");
}

#[test]
fn the_proxy_variables_hold() {
    let world = world();
    let origin = Server::of_folder(&world.path("registry"));
    let (registry, url) = (world.path("registry"), origin.url.clone());
    let proxy =
        Server::new(move |request| file(&registry, request.path.strip_prefix(&url).unwrap()));
    let mut command = world.pkg_command("", &format!("info base --registry {}", origin.url));
    run(command.env("http_proxy", &proxy.url)).succeeds().prints("base 1.0.0");
    assert!(origin.requests().is_empty() && !proxy.requests().is_empty());
    run(command.env("no_proxy", "127.0.0.1")).succeeds();
    assert!(!origin.requests().is_empty());
}

#[test]
fn a_token_goes_to_its_registry_alone() {
    let world = world();
    let (registry, again) = (world.path("registry"), world.path("registry"));
    let mirror = Server::new(move |request| match request.path.strip_prefix("/moved") {
        Some(path) => file(&again, path),
        None => response(302, &format!("Location: /moved{}\r\n", request.path), b""),
    });
    let elsewhere = mirror.url.clone();
    let private = Server::new(move |Request { path, authorization, .. }| {
        if authorization.as_deref() != Some("Bearer s3cret") {
            response(403, "", b"")
        } else if path.starts_with("/archives") {
            response(307, &format!("Location: {elsewhere}{path}\r\n"), b"")
        } else {
            file(&registry, path)
        }
    });
    let mut command = world.pkg_command("", &format!("install base --registry {}", private.url));
    let refused = run(command.env("STKLOS_REGISTRY_TOKEN", "wr0ng")).fails("refused your token");
    let installed = run(command.env("STKLOS_REGISTRY_TOKEN", "s3cret")).succeeds();
    assert!(!refused.stderr.contains("wr0ng") && !installed.stderr.contains("s3cret"));
    assert!(!world.read("conf/packages/v1/installed.lock").contains("s3cret"));
    assert_eq!(mirror.requests().iter().filter(|it| it.authorization.is_none()).count(), 2);

    // The variable is not for a registry that only a manifest names. A saved token is.
    world.app("base = \"1\"");
    world.replace("app/stklos.toml", "../registry", &private.url);
    run(world.pkg_command("app", "install").env("STKLOS_REGISTRY_TOKEN", "s3cret")).fails("403");
    world.write("token", "s3cret\n");
    let mut login = world.pkg_command("", &format!("login --registry {}", private.url));
    run(login.stdin(File::open(world.path("token")).unwrap())).succeeds();
    assert_eq!(
        world.path("conf/credentials.toml").metadata().unwrap().permissions().mode() & 0o77,
        0
    );
    world.pkg("app", "install").succeeds();
    world.pkg("", &format!("logout --registry {}", private.url)).succeeds();
    world.pkg("app", "update").fails("403");
}

#[test]
fn logging_out_forgets_the_token_or_says_that_it_has_not() {
    let (world, server) = (World::new(), Server::new(|_| response(404, "", b"")));
    world.write("token", "s3cret\n");
    let mut login = world.pkg_command("", &format!("login --registry {}/ours/", server.url));
    run(login.stdin(File::open(world.path("token")).unwrap())).succeeds();
    world.pkg("", &format!("logout --registry {}", server.url)).fails("has no token for");
    world.pkg("", &format!("logout --registry {}/ours", server.url)).succeeds();
    assert_eq!(world.read("conf/credentials.toml"), "");
}

#[test]
fn a_password_in_an_address_is_refused_and_not_shown() {
    let server = Server::new(|_| response(404, "", b""));
    let address = server.url.replace("//", "//ann:s3cret@");
    let outcome = World::new().pkg("", &format!("search --registry {address}")).fails("password");
    assert!(!outcome.stderr.contains("s3cret"));
}

#[test]
fn a_named_registry_stands_in_for_that_of_the_lock() {
    let world = world();
    world.app("base = \"1\"");
    world.pkg("app", "install").succeeds();
    world.forget_store();
    fs::rename(world.path("registry"), world.path("mirror")).unwrap();
    let mirror = Server::of_folder(&world.path("mirror"));
    world.pkg("app", &format!("install --locked --registry {}", mirror.url)).succeeds();
}

#[test]
fn an_index_may_be_compressed_and_an_archive_keeps_its_checksum() {
    let world = world();
    for compresses_archives in [false, true] {
        let registry = world.path("registry");
        let server = Server::new(move |request| {
            let bytes = fs::read(registry.join(&request.path[1..])).unwrap();
            let is_compressed = request.accepts_gzip || compresses_archives;
            let body = if is_compressed { gzip(&bytes) } else { bytes };
            response(200, "Content-Encoding: gzip\r\n", &body)
        });
        install_from(&world, &server).succeeds();
        assert!(server.requests().iter().all(|it| it.accepts_gzip == it.path.ends_with(".json")));
        world.forget_store();
    }
}

#[test]
fn an_answer_that_is_no_index_leaves_the_cached_one() {
    let world = world();
    world.write("registry/repo.scm", "(repository (package (url \"a\") (library (name (cold)))))");
    let server = Server::of_folder(&world.path("registry"));
    for (file, command) in [
        ("index/ba/base.json", format!("info base --registry {}", server.url)),
        ("catalog.json", format!("search --registry {}", server.url)),
        ("repo.scm", format!("info cold --registry {}/repo.scm", server.url)),
    ] {
        let expected = world.pkg("", &command).succeeds().stdout;
        let path = world.path("registry").join(file);
        for answer in [Some("<html>Sign in</html>"), Some(""), Some("{\"format\": 1}"), None] {
            answer.map_or_else(|| fs::remove_file(&path), |it| fs::write(&path, it)).unwrap();
            assert_eq!(world.pkg("", &command).code, Some(1));
            assert_eq!(world.pkg("", &format!("{command} --offline")).succeeds().stdout, expected);
        }
    }
}

#[test]
fn a_socks_proxy_is_used() {
    let world = world();
    let origin = Server::of_folder(&world.path("registry"));
    let port: u16 = origin.url.rsplit(':').next().unwrap().parse().unwrap();
    let greet = move |mut stream: TcpStream| {
        let (mut greeting, mut request) = ([0; 3], [0; 10]);
        stream.read_exact(&mut greeting).and_then(|()| stream.write_all(&[5, 0])).unwrap();
        stream.read_exact(&mut request).unwrap();
        assert_eq!(request[..], [&[5, 1, 0, 1, 127, 0, 0, 1], &port.to_be_bytes()[..]].concat());
        stream.write_all(&[5, 0, 0, 1, 127, 0, 0, 1, 0, 0]).unwrap();
        stream
    };
    // It answers in the origin's place.
    let registry = world.path("registry");
    let proxy = Server::over("socks5", greet, move |request| file(&registry, &request.path));
    let mut install = world.pkg_command("", &format!("install base --registry {}", origin.url));
    run(install.env("all_proxy", &proxy.url)).succeeds();
    assert!(origin.requests().is_empty() && !proxy.requests().is_empty());
}

#[test]
fn a_busy_server_is_asked_three_times() {
    let server = Server::new(|_| response(503, "Retry-After: 0\r\n", b""));
    World::new().pkg("", &format!("info base --registry {}", server.url)).fails("503");
    assert_eq!(server.requests().len(), 3);
}
