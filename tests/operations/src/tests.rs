use auth5g::sbi::{Binary, Context, Model, Part, Related};

use crate::generated::nxyz_things::*;
use crate::rig::{Rig, Search};

const FORM: &str = "Content-Type: application/x-www-form-urlencoded";
const JSON_PATCH: &str = "Content-Type: application/json-patch+json";

fn names(names: &[&str]) -> Names {
    names.iter().map(|name| (*name).to_owned()).collect()
}

fn thing(name: &str) -> Thing {
    Thing::new(name.to_owned())
}

async fn search(rig: &Rig, search: Search) -> SearchReply {
    let (number, slice, tags, query, headers, cookies) = search;
    let context = Context::default();
    rig.client.search(number, slice, tags, query, headers, cookies, &context).await.unwrap()
}

#[tokio::test]
async fn parameters_travel_in_their_styles() {
    let rig = Rig::start().await;
    let slice = Slice::from_json(br#"{"sd": "01", "sst": 1}"#).unwrap();
    let mut query = SearchQuery::new(5);
    query.joined = Some(names(&["a b", "c,d"]));
    query.repeated = Some(names(&["1", "2"]));
    query.slices = Some(vec![Slice::new(2)]);
    query.spread = Some(slice.clone());
    let headers = SearchHeaders::from_json(br#"{"If-None-Match": "\"1\""}"#).unwrap();
    let cookies = SearchCookies::from_json(br#"{"visit": 3}"#).unwrap();
    let arguments = (7, slice, names(&["x/y", "z"]), query, headers, cookies);

    assert_eq!(search(&rig, arguments.clone()).await, SearchReply::NotModified);
    assert_eq!(rig.things.searched.lock().unwrap().take(), Some(arguments));
    let sent = rig.sent();
    assert_eq!(
        sent.path,
        "/nxyz-things/v1/shelves/7/sd=01,sst=1/x%2Fy,z?joined=a%20b,c%2cd&limit=5&repeated=1\
         &repeated=2&slices=%5B%7B%22sst%22%3A2%7D%5D&sd=01&sst=1"
    );
    assert_eq!(sent.headers["if-none-match"], "\"1\"");
    assert_eq!(sent.headers["cookie"], "visit=3");
}

#[tokio::test]
async fn a_reply_has_its_headers_and_may_be_an_empty_list() {
    let rig = Rig::start().await;
    let query = SearchQuery::new(5);
    let arguments =
        (7, Slice::new(1), names(&["a"]), query, Default::default(), Default::default());
    let SearchReply::Ok(reply) = search(&rig, arguments).await else { panic!("not a 200") };
    assert_eq!(reply.headers.e_tag, "\"1\"");
    assert_eq!(reply.body, names(&[]));
    let raw = rig.raw("GET /shelves/7/sst=1/a?limit=5&unknown=1", "", "").await;
    assert!(raw.contains("etag: \"1\"\r\n") && raw.ends_with("[]"), "{raw}");
}

#[tokio::test]
async fn whatever_breaks_the_file_is_refused_and_named() {
    let rig = Rig::start().await;
    for (route, header, body, status, word) in [
        ("GET /shelves/0/sst=1/a?limit=5", "", "", 400, "{number}"),
        ("GET /shelves/x/sst=1/a?limit=5", "", "", 400, "{number}"),
        ("GET /shelves/1/sd=1/a?limit=5", "", "", 400, "{slice}"),
        ("GET /shelves/1/sst=1/a", "", "", 400, "MANDATORY_QUERY_PARAM_MISSING"),
        ("GET /shelves/1/sst=1/a?limit=x", "", "", 400, "query: limit"),
        ("GET /shelves/1/sst=1/a?limit=1&limit=2", "", "", 400, "twice"),
        ("GET /shelves/1/sst=1/a?limit=1&joined=", "", "", 400, "query: joined"),
        ("GET /shelves/1/sst=1/a?limit=1&slices=%5B%7B%7D%5D", "", "", 400, "query: slices"),
        ("GET /shelves/1/sst=1/a?limit=1&sd=1", "", "", 400, "query: spread"),
        ("GET /shelves/1/sst=1/a?limit=1", "If-None-Match: 123456789", "", 400, "header: If-"),
        ("GET /shelves/1/sst=1/a?limit=1", "Cookie: a=b; visit=x", "", 400, "cookie: visit"),
        ("PATCH /things/A", "", "", 400, "{id}"),
        ("PATCH /things/a?other=1", "", "", 400, "query: other"),
        ("PATCH /things/a", JSON_PATCH, "[]", 400, "INVALID_MSG_FORMAT"),
        ("PATCH /things/a", "Content-Type: application/json", "{}", 415, "merge-patch"),
        ("PUT /things/a", "Content-Type: text/plain", "a", 415, "image/*"),
        ("POST /things", "Content-Type: application/json", "{}", 415, "multipart/related"),
        // An operation that is not implemented checks its request first.
        ("POST /things/a", FORM, "notifUri=a", 400, "/name"),
        ("POST /things/a", FORM, "name=a", 501, "not implemented"),
    ] {
        let reply = rig.raw(route, header, body).await;
        let is_right = reply.starts_with(&format!("HTTP/1.1 {status} ")) && reply.contains(word);
        assert!(is_right, "{route}: {reply}");
    }
}

#[tokio::test]
async fn each_listed_success_comes_back_as_itself() {
    let rig = Rig::start().await;
    let context = Context::default();
    let create = |name| rig.client.create(thing(name).into(), &context);
    let CreateReply::Created(new) = create("new").await.unwrap() else { panic!("not a 201") };
    assert_eq!(new.body, thing("new"));
    assert_eq!(create("later").await.unwrap(), CreateReply::Accepted);
    let CreateReply::SeeOther(old) = create("old").await.unwrap() else { panic!("not a 303") };
    assert_eq!(old.headers.location, new.location);
}

#[tokio::test]
async fn binary_parts_travel_in_requests_and_in_errors() {
    let rig = Rig::start().await;
    let part = Part { id: "n1".into(), media: "a/b".into(), octets: vec![0, 13, 10].into() };
    let body = Related { json: thing("refused"), parts: vec![part] };
    let problem = rig.client.create(body.clone(), &Context::default()).await.unwrap_err();
    assert_eq!(problem.status(), 403);
    assert_eq!(problem.related(), Some(body));

    let body = "--b\r\nContent-Type: application/json\r\n\r\n{\"name\":\"later\"}\r\n--b--\r\n";
    let reply = rig.raw("POST /things", "Content-Type: multipart/related; boundary=b", body).await;
    assert!(reply.starts_with("HTTP/1.1 202 "), "{reply}");
}

#[tokio::test]
async fn a_patch_may_be_of_either_kind_or_absent() {
    let rig = Rig::start().await;
    let query = PatchThingsIdQuery::from_json(br#"{"dry-run": true}"#).unwrap();
    let context = Context::default();
    let patch = |body| rig.client.patch_things_id("a", query.clone(), body, &context);
    assert_eq!(patch(None).await.unwrap(), None);
    let merge = PatchThingsIdRequestBody::MergePatchJson(thing("a"));
    assert_eq!(patch(Some(merge)).await.unwrap(), Some(-1));
    assert_eq!(rig.sent().headers["content-type"], "application/merge-patch+json");
    assert!(rig.raw("PATCH /things/a", JSON_PATCH, "[{},{}]").await.ends_with("\r\n\r\n2"));
}

#[tokio::test]
async fn octets_go_in_and_a_mixed_body_comes_out() {
    let rig = Rig::start().await;
    let image = |octets: Vec<u8>| Binary { media: "image/png".to_owned(), octets: octets.into() };
    let record = rig.client.store("a", image(vec![255]), &Context::default()).await.unwrap();
    assert_eq!(record.json, thing("a"));
    assert_eq!(record.part("block").unwrap().octets, vec![255]);
    let problem = rig.client.store("a", image(Vec::new()), &Context::default()).await.unwrap_err();
    assert_eq!(problem.reply().unwrap().header("content-type"), Some("image/png"));

    let reply = rig.raw("PUT /things/a", "Content-Type: image/png", "x").await;
    for line in ["multipart/mixed; boundary=", "Content-Id: meta", "Transfer-Encoding: binary"] {
        assert!(reply.contains(line), "{reply}");
    }
}

#[tokio::test]
async fn a_form_is_written_as_pairs() {
    let rig = Rig::start().await;
    let problem = rig.client.rename("a", thing("b c&"), &Context::default()).await.unwrap_err();
    assert_eq!(problem.status(), 501);
    assert_eq!(rig.sent().body, "name=b+c%26");
}

#[tokio::test]
async fn a_callback_adds_its_suffix_to_the_uri_that_was_given() {
    let rig = Rig::start().await;
    let client = CallbackClient(rig.client.0.clone());
    for given in ["/nxyz-things-callback/v1/notif-uri", "/nxyz-things-callback/v1/notif-uri/17"] {
        let context = Context::default().at(format!("http://{}{given}", rig.address));
        client.on_update(names(&["a"]), &context).await.unwrap();
        assert_eq!(*rig.things.notified_at.lock().unwrap(), format!("{given}/update"));
    }
}

#[test]
fn an_operation_has_its_own_scopes_or_those_of_its_file() {
    assert_eq!(CREATE.scopes(), [["nxyz-things", "nxyz-things:create"]]);
    assert_eq!(SEARCH.scopes(), [["nxyz-things"]]);
    assert_eq!(API.producer, "XYZ");
}
