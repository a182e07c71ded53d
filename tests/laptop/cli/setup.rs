//! Settings, keys and `doctor`.

use std::{fs, os::unix::fs::PermissionsExt, process::Command};

use serde_json::{Value, json};
use zap_tests::{cli::Project, media::ffmpeg_path};

fn check<'a>(report: &'a Value, name: &str) -> &'a Value {
    report["checks"].as_array().unwrap().iter().find(|check| check["name"] == name).unwrap()
}

#[test]
fn the_environment_counts_first_then_env_local_then_env_however_they_were_saved() {
    let project = Project::new().with([("FAL_KEY", "from-the-environment-0001")]);
    let utf_16 = "\u{feff}FAL_KEY=local-file-0002\r\nexport GMI_API_KEY = \"local-file-$HOME\"\r\n".encode_utf16();
    project.write(".env.local", utf_16.flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    project
        .write(".env", "GMI_API_KEY=shared-file-0003\nOPENROUTER_API_KEY=shared-file-0004 # judge\nGMI_ORG_ID=short");

    let listed = project.zap(&["keys", "list"]).exits(0).stdout;

    let expected = "gmi_api_key     …HOME  .env.local\n\
                    gmi_org_id      …      .env\n\
                    fal_key         …0001  environment\n\
                    openrouter_key  …0004  .env\n";
    assert_eq!(listed, expected);
}

#[test]
fn a_broken_env_file_is_refused_by_line_without_showing_it() {
    let project = Project::new();
    project.write(".env", "# keys\nFAL_KEY sk-planted\n");

    let refused = project.zap(&["run", "hello-world"]).exits(1).says(".env, line 2: there is no = after the name.");
    let report = project.zap(&["doctor", "--json"]).exits(0);

    assert_eq!(check(&report.json(), "settings")["ok"], false);
    assert!(!(refused.stderr + &report.stdout).contains("planted"));
}

#[test]
fn a_key_is_stored_privately_and_never_taken_from_an_argument() {
    let project = Project::new();
    project.write(".env.local", "# mine\nFAL_KEY=old\nOTHER=1");

    project.zap_with_stdin(&["keys", "add", "fal"], "id:pla$nted-9876\r\n").exits(0);

    assert_eq!(project.read(".env.local"), "# mine\nOTHER=1\nFAL_KEY='id:pla$nted-9876'\n");
    assert_eq!(project.path(".env.local").metadata().unwrap().permissions().mode() & 0o777, 0o600);
    let listed = project.zap(&["keys", "list", "--json"]).exits(0).json();
    assert_eq!(
        listed["secrets"],
        json!([{ "secretType": "fal_key", "provider": "fal", "last4": "9876", "source": ".env.local" }])
    );
    for slip in
        [&["keys", "add", "fal_key", "planted"][..], &["keys", "add", "planted"], &["keys", "add", "FAL_KEY=planted"]]
    {
        assert!(!project.zap(slip).exits(1).stderr.contains("planted"));
    }
    project
        .zap_with_stdin(&["keys", "add", "fal_key"], "one\nZAP_FFMPEG=two")
        .exits(1)
        .says("does not look like a key");
    project.zap(&["keys", "add", "gmi"]).exits(1).says("or set GMI_API_KEY");

    project.zap(&["keys", "remove", "FAL_KEY"]).exits(0);
    assert_eq!(project.read(".env.local"), "# mine\nOTHER=1\n");
}

#[test]
fn without_ffmpeg_a_run_is_refused_until_doctor_installs_it() {
    let ffmpeg = ffmpeg_path();
    let project = Project::new();
    let tools = project.path("tools");
    let project = project.with([("PATH", tools.as_os_str()), ("ZAP_FFMPEG", "".as_ref())]);

    project.zap(&["run", "hello-world"]).exits(1).says("Error: FFmpeg is not installed").says("zap doctor --fix");
    assert_eq!(project.zap(&["status"]).exits(0).stdout, "");
    assert_eq!(check(&project.zap(&["doctor", "--json"]).exits(0).json(), "ffmpeg")["ok"], false);
    project.zap(&["doctor", "--fix"]).exits(1).says("python3 did not start");

    // In pip's place: a script that insists on hashes, and leaves a wheel whose FFmpeg is this machine's.
    project.write("imageio_ffmpeg/binaries/ffmpeg-any", format!("#!/bin/sh\nexec '{}' \"$@\"\n", ffmpeg.display()));
    let mut zip = Command::new("python3");
    assert!(
        zip.args(["-m", "zipfile", "-c", "a.whl", "imageio_ffmpeg"])
            .current_dir(project.path(""))
            .status()
            .unwrap()
            .success()
    );
    let script = format!(
        "#!/bin/sh\ncase \"$*\" in *--require-hashes*) /bin/cp '{}' .;; esac\n",
        project.path("a.whl").display()
    );
    fs::set_permissions(project.write("tools/python3", script), PermissionsExt::from_mode(0o755)).unwrap();

    let report = project.zap(&["doctor", "--fix", "--json"]).exits(0).json();
    assert!(check(&report, "ffmpeg")["detail"].as_str().unwrap().ends_with(".local/share/zap/bin/ffmpeg"));
    project.zap(&["run", "hello-world"]).exits(0);
}
