package sandbox

import (
	"strings"
	"testing"
)

func TestAccountsOutliveARestart(t *testing.T) {
	before := decode[Account](newRig(t).call("POST", "/sandbox/players", `{"name":"Steve"}`).want(200))
	r := newRig(t)
	r.joinAs(before, "a").want(204)
	r.check("Steve", "a").want(200, bare(before))
	if after := r.account("Steve"); after != before {
		t.Errorf("got %+v, was %+v", after, before)
	}
	if shouted := r.account("STEVE"); shouted != before {
		t.Errorf("another spelling gave %+v, want %+v", shouted, before)
	}
}

// Mod authors keep sandbox databases, in which players are keyed by UUID.
func TestSteveKeepsHisUUID(t *testing.T) {
	if got := newRig(t).account("Steve").ID; got != "56a6ddfb-23cd-4efd-ab96-504d3d27632f" {
		t.Errorf("Steve is now %s", got)
	}
}

func TestNames(t *testing.T) {
	r := newRig(t)
	for _, name := range []string{"x", "a-b", "Mr.Dot", "a&b=c", strings.Repeat("n", 16)} {
		r.joinAs(r.account(name), "a").want(204)
		if got := decode[struct{ Name string }](r.check(name, "a").want(200)).Name; got != name {
			t.Errorf("got %q, want %q", got, name)
		}
	}
	for name, cause := range map[string]string{"": "1 to 16", strings.Repeat("n", 17): "1 to 16", "a b": "ASCII", "é": "ASCII"} {
		r.call("POST", "/sandbox/players", `{"name":"`+name+`"}`).want(400, cause)
	}
}

func TestRenameKeepsThePlayerAndFreesTheName(t *testing.T) {
	r := newRig(t)
	first := r.account("Steve")
	r.call("POST", "/sandbox/renames", `{"from":"steve","to":"Alex"}`).want(204)
	r.joinAs(first, "a").want(204)
	r.check("Steve", "a").want(204)
	r.check("Alex", "a").want(200, bare(first))

	second := r.account("Steve")
	if second.ID == first.ID {
		t.Fatal("the name's next owner got the same UUID")
	}
	r.whoHolds(first.AccessToken).want(200, bare(first), "Alex")
	r.whoHolds(second.AccessToken).want(200, bare(second), "Steve")
	r.call("POST", "/sandbox/renames", `{"from":"Steve","to":"ALEX"}`).want(409, "name_taken")
	r.call("POST", "/sandbox/renames", `{"from":"Zuri","to":"Kai"}`).want(404, "Zuri")
	r.call("POST", "/sandbox/renames", `{"from":"Steve"}`).want(400, "1 to 16")
}

func TestAFullSimulatorKeepsItsPlayers(t *testing.T) {
	r := newRig(t)
	r.players.capacity = 1
	steve := r.account("Steve")
	r.call("POST", "/sandbox/players", `{"name":"Alex"}`).want(409, "simulator_full")
	r.call("POST", "/sandbox/players", `{"name":"Steve"}`).want(200, steve.ID)
}

func TestProfileRoutes(t *testing.T) {
	r := newRig(t)
	steve := r.account("Steve")
	r.whoHolds(steve.AccessToken).want(200, bare(steve), `"state" : "ACTIVE"`)
	r.call("GET", "/minecraft/profile", "", "Authorization", "Basic "+steve.AccessToken).want(401)
	if body := decode[map[string]string](r.whoHolds("wrong").want(401)); len(body) != 1 || body["path"] == "" {
		t.Errorf("got %v, want only path", body)
	}

	const base = "/session/minecraft/profile/"
	if got := r.call("GET", base+bare(steve), "").want(200, "Steve"); strings.Contains(got.Body.String(), "signature") {
		t.Error("the profile is signed unasked")
	}
	r.call("GET", base+bare(steve)+"?unsigned=false", "").want(200, "signature")
	r.call("GET", base+strings.Repeat("0", 32), "").want(204)
	r.call("GET", base+"Steve", "").want(400, "Not a valid UUID")
}
