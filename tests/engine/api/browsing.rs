//! Listing and searching recipes.

use std::{fs, sync::atomic::Ordering::SeqCst};

use serde_json::json;
use zap_core::recipe::bundled;
use zap_tests::Client;

use super::host::{Host, Refusal, each, publish, recipe};

/// The slugs of every page.
async fn pages(client: &Client, query: &str) -> Vec<Vec<String>> {
    let (mut pages, mut cursor) = (Vec::new(), String::new());
    loop {
        let page = client.get(&format!("/api/zaps?{query}&cursor={cursor}")).await.is(200).json();
        pages.push(each(&page["zaps"], "slug").into_iter().map(str::to_owned).collect());
        let Some(next) = page["nextCursor"].as_str() else { return pages };
        next.clone_into(&mut cursor);
    }
}

#[tokio::test]
async fn the_list_shows_whole_recipes() {
    let list = Host::start().await.anonymous().get("/api/zaps").await.is(200).json();
    let hello = list["zaps"].as_array().unwrap().iter().find(|zap| zap["slug"] == "hello-world").unwrap();

    for (field, written) in serde_json::to_value(&bundled()[0]).unwrap().as_object().unwrap() {
        assert_eq!(hello[field].to_string().replace(".0", ""), written.to_string().replace(".0", ""), "{field}");
    }
    assert_eq!(hello["origin"], "bundled");
}

#[tokio::test]
async fn pages_of_any_size_hold_every_recipe_once_and_in_order() {
    let host = Host::start().await;
    let mut slugs: Vec<_> = (0..60).map(|number| format!("{}-{number}", ["art", "map", "zoo"][number % 3])).collect();
    for slug in &slugs {
        publish(&host.creator("ada"), slug, json!({})).await.is(200);
    }
    slugs.extend(bundled().iter().map(|recipe| recipe.slug().to_owned()));
    slugs.sort();

    for limit in [1, 7, 21, 25, 50, 100] {
        let pages = pages(&host.anonymous(), &format!("limit={limit}")).await;
        assert_eq!(pages, slugs.chunks(limit).collect::<Vec<_>>(), "{limit} a page");
    }
    assert_eq!(pages(&host.anonymous(), "query=zoo&limit=3").await.concat(), slugs[slugs.len() - 20..]);

    host.store.rows_read.store(0, SeqCst);
    assert_eq!(pages(&host.anonymous(), "query=zoo+59").await, [["zoo-59"]]);
    assert_eq!(host.store.rows_read.load(SeqCst), 40, "only the recipes with that word are read");
}

#[tokio::test]
async fn a_page_of_large_recipes_ends_early_and_the_next_goes_on() {
    let host = Host::start().await;
    let steps = (0..10).map(|step| format!("  - {{id: s{step}, kind: image.gen, prompt: {}}}\n", "x".repeat(19_000)));
    let steps = format!("steps:\n{}", steps.collect::<String>());
    for slug in (10..22).map(|number| format!("big-{number}")) {
        let zap_md = recipe(&slug, 1.0).replace("steps:\n", &steps);
        publish(&host.creator("ada"), &slug, json!({"zapMd": zap_md})).await.is(200);
    }
    let sizes: Vec<_> = pages(&host.anonymous(), "limit=100").await.iter().map(Vec::len).collect();
    assert_eq!(sizes, [11, 1 + bundled().len()]);
}

#[tokio::test]
async fn search_finds_the_starts_of_words_in_the_newest_version() {
    let host = Host::start().await;
    let (ada, client) = (host.creator("ada"), host.anonymous());
    let words = |initial: char| ('a'..='z').flat_map(move |c| [format!("{initial}{c}x "), format!("{initial}{c}y ")]);
    let about = |title: &str, initial| json!({"title": title, "tags": ["Été"], "description": words(initial).collect::<String>()});
    publish(&ada, "kites", about("Windy Day", 'q')).await.is(200);

    for query in ["kite", "WIND", "day, windy", "ki", "%C3%A9t%C3%A9", "qbx"] {
        assert_eq!(pages(&client, &format!("query={query}")).await, [["kites"]], "{query}");
    }
    publish(&ada, "kites", about("Calm Evening", 'z')).await.is(200);
    assert_eq!(pages(&client, "query=calm").await, [["kites"]]);
    assert_eq!(pages(&ada, "query=calm&mine=true").await, [["kites"]]);
    for query in ["windy", "ites", "calm+zebra", "qbx"] {
        assert_eq!(pages(&client, &format!("query={query}")).await.concat(), [""; 0], "{query}");
    }
    assert!(!host.memory.store.items().iter().any(|item| item.key.partition.ends_with("#win")));
    assert_eq!(pages(&client, "query=hello").await, [["hello-world"]]);

    for query in [format!("query={}", "x".repeat(201)), "cursor=%00".to_owned(), "mine=perhaps".to_owned()] {
        client.get(&format!("/api/zaps?{query}")).await.refused(400, "INVALID_INPUT");
    }
}

#[tokio::test]
async fn a_projects_recipes_are_served_as_they_are_now_and_a_broken_one_spoils_nothing() {
    let project = tempfile::tempdir().unwrap();
    let write = |folder: &str, text: &str| {
        let folder = project.path().join("agent/skills").join(folder);
        fs::create_dir_all(&folder).unwrap();
        fs::write(folder.join("Zap.md"), text).unwrap();
    };
    write("zap-kites", &recipe("another-name", 1.0));
    write("hello-world", &recipe("hello-world", 7.0));
    write("zap-broken", "no front matter");
    write("../../outside", &recipe("outside", 1.0));
    let host = Host::in_project(project.path().to_owned()).await;
    let cap = async |path: &str| host.anonymous().get(path).await.is(200).json()["budget"]["cap_usd"].clone();

    assert_eq!(pages(&host.anonymous(), "query=one+picture").await, [["hello-world", "kites"]]);
    let cause = host.anonymous().post("/api/zaps/run", json!({"slug": "broken"})).await.refused(400, "SCHEMA_INVALID");
    assert!(cause.starts_with("agent/skills/zap-broken/Zap.md:1:"), "{cause}");
    host.anonymous().post("/api/zaps/run", json!({"slug": "../../outside"})).await.refused(404, "UNKNOWN_ZAP");
    assert_eq!(cap("/api/zaps/hello-world").await, 7);
    write("zap-kites", &recipe("kites", 2.0));
    assert_eq!(cap("/api/zaps/kites").await, 2);

    let published = publish(&host.creator("ada"), "kites", json!({"zapMd": recipe("kites", 99.0)})).await.is(200);
    assert!(published.text().contains("folder has its own kites"));
    assert_eq!((cap("/api/zaps/kites").await, cap("/api/zaps/kites?version=1").await), (json!(2), json!(99)));
    assert_eq!(each(&host.anonymous().get("/api/zaps?query=kites").await.json()["zaps"], "origin"), ["project"]);
}
