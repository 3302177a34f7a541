package sandbox

import (
	"encoding/json"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

func TestCheckAnswersWithTheAccountsOwnSpelling(t *testing.T) {
	r := newRig(t)
	steve := r.account("Steve")
	r.check("Steve", "a").want(204)
	r.joinAs(steve, "a").want(204)
	got := r.check("sTEVE", "a").want(200, `"id" : "`+bare(steve)+`"`, `"name" : "Steve"`, `"signature" : `)

	profile := decode[struct{ Properties []struct{ Value []byte } }](got)
	var skin struct{ ProfileID string }
	if err := json.Unmarshal(profile.Properties[0].Value, &skin); err != nil || skin.ProfileID != bare(steve) {
		t.Errorf("textures = %s, %v", profile.Properties[0].Value, err)
	}
	r.check("Steve", "a").want(200)
	r.check("Steve", "A").want(204)
	r.check(r.account("Alex").Name, "a").want(204)
	r.call("GET", "/session/minecraft/hasJoined", "").want(204)
	r.call("POST", "/session/minecraft/hasJoined", "").want(405)
	if joins, checks := r.Calls(RouteJoin), r.Calls(RouteHasJoined); joins != 1 || checks != 6 {
		t.Errorf("counted %d joins and %d checks, want 1 and 6", joins, checks)
	}
}

func TestLatestJoinWins(t *testing.T) {
	r := newRig(t)
	r.joinAs(r.account("Steve"), "first").want(204)
	r.joinAs(r.account("Steve"), "second").want(204)
	r.joinAs(r.account("Alex"), "third").want(204)
	r.check("Steve", "first").want(204)
	r.check("Steve", "second").want(200)
}

func TestCheckComparesTheAddressOnlyIfAsked(t *testing.T) {
	r := newRig(t)
	r.joinAs(r.account("Steve"), "a").want(204)
	for ip, status := range map[string]int{"192.0.2.1": 200, "::ffff:192.0.2.1": 200, "192.0.2.2": 204, "junk": 204} {
		r.call("GET", "/session/minecraft/hasJoined?username=Steve&serverId=a&ip="+ip, "").want(status)
	}
}

func TestSixJoinsInAnyThirtySeconds(t *testing.T) {
	r := newRig(t)
	steve := r.account("Steve")
	for range 6 {
		r.joinAs(steve, "kept").want(204)
		r.clock = r.clock.Add(time.Second)
	}
	r.clock = r.clock.Add(24*time.Second - 1)
	r.joinAs(steve, "refused").want(429, "RateLimiter disallowed request")
	r.check("Steve", "kept").want(200)
	r.joinAs(r.account("Alex"), "a").want(204)

	r.clock = r.clock.Add(1)
	r.joinAs(steve, "a").want(204)
	r.joinAs(steve, "a").want(429)
	r.Set(Switches{NoJoinLimit: true})
	r.joinAs(steve, "a").want(204)
}

func TestRacingJoinsShareTheLimit(t *testing.T) {
	r := newRig(t)
	steve := r.account("Steve")
	var admitted atomic.Int32
	var group sync.WaitGroup
	for range 40 {
		group.Go(func() {
			if r.joinAs(steve, "a").Code == 204 {
				admitted.Add(1)
			}
		})
	}
	group.Wait()
	if admitted.Load() != 6 {
		t.Errorf("%d joins were admitted, want 6", admitted.Load())
	}
}

func TestJoinRefusals(t *testing.T) {
	const asJSON = "application/json; charset=utf-8"
	steve, alex := newRig(t).account("Steve"), newRig(t).account("Alex")
	as := func(serverID string) string { return joinBody(steve.AccessToken, bare(steve), serverID) }
	for name, c := range map[string]struct {
		switches          Switches
		body, contentType string
		status            int
		error             string
	}{
		"bad token":         {Switches{}, joinBody("x", bare(steve), "a"), asJSON, 403, "ForbiddenOperationException"},
		"another's profile": {Switches{}, joinBody(steve.AccessToken, bare(alex), "a"), asJSON, 403, "ForbiddenOperationException"},
		"dashed profile":    {Switches{}, joinBody(steve.AccessToken, steve.ID, "a"), asJSON, 403, "ForbiddenOperationException"},
		"empty object":      {Switches{}, "{}", asJSON, 403, "ForbiddenOperationException"},
		"no body":           {Switches{}, "", asJSON, 403, "Forbidden"},
		"no content type":   {Switches{}, as("a"), "", 415, "Unsupported Media Type"},
		"broken JSON":       {Switches{}, "{", asJSON, 400, "JsonParseException"},
		"wrong JSON type":   {Switches{}, "[]", asJSON, 400, "MismatchedInputException"},
		"huge body":         {Switches{}, as(strings.Repeat("a", maxBody)), asJSON, 413, "Payload Too Large"},
		"multiplayer off":   {Switches{JoinRefusal: RefuseMultiplayerOff}, as("a"), asJSON, 403, "InsufficientPrivilegesException"},
		"banned":            {Switches{JoinRefusal: RefuseBanned}, as("a"), asJSON, 403, "UserBannedException"},
		"strict underscore": {Switches{StrictServerID: true}, as("a_b"), asJSON, 400, "IllegalArgumentException"},
		"strict length":     {Switches{StrictServerID: true}, as(strings.Repeat("a", 42)), asJSON, 400, "IllegalArgumentException"},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t)
			r.Set(c.switches)
			got := r.call("POST", joinPath, c.body, "Content-Type", c.contentType)
			got.want(c.status, `"error" : "`+c.error+`"`, `"path" : "`+joinPath+`"`)
			r.check("Steve", "a").want(204)
		})
	}
}

func TestServerIDsThatPass(t *testing.T) {
	r := newRig(t)
	r.joinAs(r.account("Steve"), "a_"+strings.Repeat("b", 62)).want(204)
	r.Set(Switches{StrictServerID: true})
	r.joinAs(r.account("Steve"), "-7c9d5b0044c130109a5d7b5fb5c317c02b4e28c1").want(204)
}

func FuzzBodies(f *testing.F) {
	for _, seed := range []string{"", "{}", "null", `{"name":"a\": b"}`, `{"missNext":-1}`, joinBody("sandbox.eA", "", `": `)} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, body string) {
		r := newRig(t)
		for _, got := range []answer{
			r.call("POST", joinPath, body, "Content-Type", "application/json"),
			r.call("POST", "/sandbox/players", body),
			r.call("POST", "/sandbox/renames", body),
			r.whoHolds(body),
			r.call("PUT", "/sandbox/switches", body),
		} {
			if got.Code >= 500 || got.Code != 204 && !json.Valid(got.Body.Bytes()) {
				t.Errorf("got %d %q", got.Code, got.Body)
			}
		}
	})
}
