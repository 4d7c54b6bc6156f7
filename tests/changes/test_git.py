"""Pushes to a real git repository, announced as GitHub and GitLab announce them."""

import hmac
import json
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlencode

import pytest

from ontolive import create_app
from tests.support.examples import PREFIX, PREFIXES, flags
from tests.support.servers import environment, eventually, serving
from tests.support.webhooks import signed

SECRET = "a-secret"
PUSH = {"ref": "refs/heads/live", "after": "1" * 40}
#: A `git` whose next fetch, if the file `hold` exists, takes that file and then ends only once it is gone.
SLOW_GIT = """#!{python}
import os, subprocess, sys, time
status = subprocess.call([{git!r}, *sys.argv[1:]])
if "fetch" in sys.argv and os.path.exists({hold!r}):
    os.rename({hold!r}, {held!r})
    while os.path.exists({held!r}):
        time.sleep(0.05)
sys.exit(status)
"""


class Repository:
    def __init__(self, folder):
        self.folder = folder
        folder.mkdir(exist_ok=True)
        self.git("init", "--initial-branch=live")

    def git(self, *arguments):
        command = ["git", "-c", "user.name=Zoë Roe", "-c", "user.email=zoe@example.org", *arguments]
        return subprocess.run(command, cwd=self.folder, check=True, capture_output=True, text=True).stdout.strip()

    def commit(self, members, more="", message="Edit"):
        self.write("shop.ttl", PREFIXES + more + "".join(f":{name.upper()} rdfs:subClassOf :Top ." for name in members))
        return self.save(message)

    def write(self, name, text):
        (self.folder / "owl").mkdir(exist_ok=True)
        (self.folder / "owl" / name).unlink(missing_ok=True)
        (self.folder / "owl" / name).write_text(text)

    def save(self, message="Edit"):
        self.git("add", "--all")
        self.git("commit", "--allow-empty", "--message", message)
        return self.git("rev-parse", "HEAD")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("git")


@pytest.fixture(scope="module")
def repository(folder):
    return Repository(folder / "repository")


@pytest.fixture(scope="module")
def arguments(scratch, folder):
    return [*flags(scratch, folder, ":a a :A . :b a :B . :c a :C <- SELECT 1"), "--state", folder / "state"]


@pytest.fixture(scope="module")
def env(repository):
    git = {"REPOSITORY": repository.folder.as_uri(), "BRANCH": "live", "FILES": "owl/shop.ttl"}
    return {"ONTOLIVE_TBOX_SECRET": SECRET} | {f"ONTOLIVE_GIT_{name}": value for name, value in git.items()}


@pytest.fixture(scope="module")
def running(arguments, env):
    with serving(*arguments, env=env, workers=2) as server:
        yield server


@pytest.fixture
def server(running, repository):
    repository.commit("a")
    github(running)
    assert members(running) == "a"
    return running


def github(server, payload=PUSH, event="push", secret=SECRET, form=False):
    body = urlencode({"payload": json.dumps(payload, ensure_ascii=False)}) if form else json.dumps(payload)
    headers = {
        "Content-Type": "application/x-www-form-urlencoded" if form else "application/json",
        "X-GitHub-Event": event,
        "X-Hub-Signature-256": "sha256=" + hmac.digest(secret.encode(), body.encode(), "sha256").hex(),
    }
    return server.request("POST", "/tbox/hooks/github", body, headers)


def gitlab(server, headers, event="Push Hook"):
    return server.request("POST", "/tbox/hooks/gitlab", json.dumps(PUSH), {"X-Gitlab-Event": event, **headers})


def members(server):
    return "".join(sorted(row["x"][-1] for row in server.query(PREFIX + "SELECT ?x { ?x a :Top }").rows()))


def newest(server):
    return server.get("/tbox/changes", limit=1).json()["changes"][0]


@pytest.mark.parametrize(
    "deliver",
    [
        github,
        lambda server: github(server, PUSH | {"pusher": "Zoë & co"}, form=True),
        lambda server: gitlab(server, {"X-Gitlab-Token": SECRET}),
        lambda server: gitlab(server, signed(SECRET, json.dumps(PUSH))),
    ],
    ids=["github", "github-form", "gitlab-token", "gitlab-signature"],
)
def test_a_push_makes_the_branch_s_head_the_new_version(server, repository, deliver):
    commit = repository.commit("bc", message="Trade <b>A</b> for B\n\nAnd C.")
    receipt = deliver(server).json()
    assert (receipt["commit"], receipt["added"], receipt["removed"], members(server)) == (commit, 2, 1, "bc")
    told = [newest(server)[name] for name in ("version", "kind", "message", "author", "commit")]
    assert told == [receipt["version"], "git", "Trade <b>A</b> for B\n\nAnd C.", "Zoë Roe <zoe@example.org>", commit]


def test_what_is_not_verified_or_no_push_to_the_branch_changes_nothing(server, repository):
    repository.commit("b")
    refused = [
        github(server, secret="another"),
        server.request("POST", "/tbox/hooks/github", PUSH, {"X-GitHub-Event": "push"}),
        gitlab(server, {}),
        gitlab(server, {"X-Gitlab-Token": "anöther"}),
        gitlab(server, signed("another", json.dumps(PUSH))),
        github(server, ["no", "object"]),
        server.request("POST", "/tbox/hooks/gitlab?dry_run=true", PUSH, {"X-Gitlab-Token": SECRET}),
    ]
    ignored = [
        github(server, {"zen": "Keep it simple."}, "ping"),
        github(server, PUSH | {"ref": "refs/heads/live-draft"}),
        github(server, PUSH | {"ref": "refs/tags/live"}),
        github(server, PUSH | {"after": "0" * 40, "deleted": True}),
        gitlab(server, {"X-Gitlab-Token": SECRET}, "Merge Request Hook"),
    ]
    assert [reply.status for reply in refused] == [401] * 5 + [400] * 2
    assert all(reply.status == 200 and reply.json()["ignored"] for reply in ignored) and members(server) == "a"


def test_files_never_come_from_an_address_in_the_payload(server, repository, tmp_path):
    other = Repository(tmp_path)
    addresses = dict.fromkeys(("url", "clone_url", "git_url", "ssh_url"), other.folder.as_uri())
    repository.commit("b")
    github(server, PUSH | {"after": other.commit("c"), "repository": addresses})
    assert members(server) == "b"


def test_late_events_redeliveries_and_force_pushes(server, repository):
    first, second = repository.commit("b"), repository.commit("c")
    version = github(server, PUSH | {"after": second}).json()["version"]
    assert github(server, PUSH | {"after": first}).json()["ignored"] and members(server) == "c"
    server.request("POST", "/tbox/rollback", {"version": version - 1}, {"Authorization": f"Bearer {SECRET}"})
    assert github(server, PUSH | {"after": second}).json()["ignored"] and members(server) == "a"
    repository.git("reset", "--hard", first)
    assert github(server, PUSH | {"after": first, "forced": True}).json()["commit"] == first and members(server) == "b"


def test_a_broken_file_changes_nothing_and_is_reported(server, repository):
    version, broken = newest(server)["version"], []
    for text in (PREFIXES + "\n:B rdfs:subClassOf", "", '{"message": "Not Found"}', None):
        repository.write("shop.ttl", text) if text is not None else repository.git("rm", "owl/shop.ttl")
        commit, reply = repository.save(), github(server)
        assert reply.status == 400 and commit[:12] in reply.json()["detail"] and commit[:12] in server.output()
        broken.append(reply.json()["position"])
    assert {position["file"] for position in broken} == {"owl/shop.ttl"} and broken[0]["line"] == 4
    repository.write("shop.ttl", "# Only the heading is left.")
    repository.save()
    assert (github(server).json()["code"], newest(server)["version"]) == ("empty-ontology", version)


def test_imports_come_from_the_repository_and_no_file_of_the_server_is_read(server, repository, tmp_path):
    (outside := tmp_path / "outside.ttl").write_text(PREFIXES + ":C rdfs:subClassOf :Top .")
    repository.write("base.ttl", PREFIXES + ":base a owl:Ontology . :B rdfs:subClassOf :Top . <#D> :p :B . :B :p [] .")
    repository.commit("a", f":shop a owl:Ontology ; owl:imports :base, <{outside.as_uri()}> .")
    (warning,) = github(server).json()["warnings"]
    assert members(server) == "ab" and warning.startswith("owl/shop.ttl imports <file:")
    repository.save()
    assert github(server).json()["added"] == 0  # the relative IRI and the blank node are the same again
    (repository.folder / "owl" / "shop.ttl").unlink()
    (repository.folder / "owl" / "shop.ttl").symlink_to(outside)
    repository.save()
    assert (github(server).status, members(server)) == (400, "ab")


def test_a_slow_fetch_is_answered_in_time_and_cannot_undo_a_later_push(server, repository, arguments, env, tmp_path):
    hold, held = tmp_path / "hold", tmp_path / "held"
    script = SLOW_GIT.format(python=sys.executable, git=shutil.which("git"), hold=str(hold), held=str(held))
    (tmp_path / "git").write_text(script)
    (tmp_path / "git").chmod(0o755)
    repository.commit("bc")
    with serving(*arguments, env=env | {"PATH": f"{tmp_path}:{environment()['PATH']}"}) as slow:
        eventually(lambda: members(slow) == "bc", 30)  # a new worker makes up for the event that never came
        repository.commit("b")
        hold.touch()
        with ThreadPoolExecutor() as threads:
            pending = threads.submit(github, slow)
            eventually(held.exists)
            repository.commit("c")
            version = github(server).json()["version"]
            assert pending.result().status == 202
        held.unlink()
        assert github(slow).json()["ignored"]
        assert (newest(slow)["version"], members(slow)) == (version, "c")


def test_without_a_readable_repository_a_push_is_refused(scratch, tmp_path):
    def deliver(**settings):
        client = create_app(db=scratch, tbox_secret=SECRET, git_branch="live", **settings).test_client()
        return client.post(
            "/tbox/hooks/gitlab", json=PUSH, headers={"X-Gitlab-Token": SECRET, "X-Gitlab-Event": "Push Hook"}
        )

    assert deliver().status_code == 403
    failed = deliver(git_repository=f"file://user:pass-word@{tmp_path}/none")
    assert (failed.status_code, failed.json["code"]) == (503, "repository-unavailable") and "word" not in failed.text
