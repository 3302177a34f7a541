package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"irondoor/internal/config"
	"irondoor/internal/sandbox"
)

const thirtyDays = 30 * 24 * time.Hour

// Strict decoders in mods refuse a field that they do not know.
func TestPublishedRoutesHaveExactlyTheirFields(t *testing.T) {
	w := newWorld(t)
	s := w.start()
	steve := s.account("Steve")

	joined := postJSON(s.client, joinPath, joinRequest{UserID: steve.ID, Name: "Steve"}).ok().hasHeader("Cache-Control", "no-store")
	exactFields(t, joined.body, "serverId", "joinToken", "expiresIn")
	ch := decode[challenge](joined)
	equal(t, "join's expiresIn", ch.ExpiresIn, 60)

	verified := s.verify(s.answer("Steve", ch)).ok().hasHeader("Cache-Control", "no-store")
	exactFields(t, verified.body, "accessToken", "expiresIn", "scopes")
	g := decode[grant](verified)
	equal(t, "verify's expiresIn", g.ExpiresIn, 2592000)
	equal(t, "scopes", strings.Join(g.Scopes, " "), "profile:read totem:read totem:write")

	for _, path := range []string{"/auth/verify", "/v1/auth/verify"} {
		checked := s.bearer(g.AccessToken).get(path).ok().
			hasHeader("Cache-Control", "no-store").
			hasHeader("X-Auth-Request-User", steve.ID).
			hasHeader("X-Auth-Request-Preferred-Username", "Steve")
		claims := exactFields(t, exactFields(t, checked.body, "claims")["claims"], "sub", "exp", "iat")
		equal(t, "sub", string(claims["sub"]), `"`+steve.ID+`"`)
		equal(t, "iat", string(claims["iat"]), fmt.Sprint(w.clock.now().Unix()))
		equal(t, "exp", string(claims["exp"]), fmt.Sprint(w.clock.now().Add(thirtyDays).Unix()))
	}

	items := exactFields(t, s.bearer(g.AccessToken).get(historyPath).ok().body, "items")["items"]
	exactFields(t, items[1:len(items)-1], "id", "createdAt", "ip", "userAgent", "profileName", "serverId", "scopes")
}

func TestServerIDFollowsFromTheOriginInTheSettings(t *testing.T) {
	s := newWorld(t).start(behindProxy, func(s *config.Settings) { s.PublicURL = "HTTPS://Auth.Example.test:443/" })
	const origin = "https://auth.example.test"

	ch := s.with("Host", "other.test").with("X-Forwarded-Host", "other.test").with("X-Forwarded-Proto", "http").join(joinRequest{})
	equal(t, "serverId", ch.ServerID, serverID(origin, ch.JoinToken))
	equal(t, "iss", claimsOf(t, ch.JoinToken).Issuer, origin)
	if s.join(joinRequest{}).ServerID == ch.ServerID {
		t.Error("two joins at the same instant share a serverId")
	}
}

func TestJoinScopes(t *testing.T) {
	s := newWorld(t).start()
	const defaults = "profile:read totem:read totem:write"
	for i, tc := range []struct{ body, want string }{
		{``, defaults},
		{`{}`, defaults},
		{`{"userId":null,"name":null,"scopes":null}`, defaults},
		{`{"modVersion":{"major":1}}`, defaults},
		{`{"scopes":[]}`, ""},
		{`{"scopes":["totem:read"]}`, "totem:read"},
		{`{"scopes":["totem:read","totem:read"]}`, "totem:read"},
	} {
		t.Run(tc.body, func(t *testing.T) {
			c := s.in(t)
			verified := c.verify(c.answer(fmt.Sprint("Steve", i), decode[challenge](c.post(joinPath, tc.body).ok()))).ok()
			exactFields(t, verified.body, "accessToken", "expiresIn", "scopes")
			g := decode[grant](verified)
			equal(t, "scopes", strings.Join(g.Scopes, " "), tc.want)
			equal(t, "the scope claim", claimsOf(t, g.AccessToken).Scope, tc.want)
		})
	}
	for _, scope := range []string{"totem:burn", "account:manage", "profile:read totem:read", ""} {
		postJSON(s.client, joinPath, joinRequest{Scopes: []string{scope}}).refused(400, "invalid_scope", scope)
	}
}

func TestOperatorsOwnScopes(t *testing.T) {
	s := newWorld(t).start(func(s *config.Settings) {
		s.Scopes, s.DefaultScopes = "profile:read,cape:wear=Wear your capes", "profile:read"
	})
	equal(t, "the default", claimsOf(t, s.login("Steve")).Scope, "profile:read")
	token := s.redeem(s.answer("Steve", s.join(joinRequest{Scopes: []string{"cape:wear"}})))
	s.bearer(token).get(checkPath + "?scope=cape:wear").ok()
	postJSON(s.client, joinPath, joinRequest{Scopes: []string{"totem:read"}}).refused(400, "invalid_scope")
}

func TestBodiesAreJSONWhateverTheirContentType(t *testing.T) {
	s := newWorld(t).start()
	for _, c := range []client{
		s.client,
		s.with("Content-Type", "application/x-www-form-urlencoded"),
		s.with("Content-Type", "application/json; charset=utf-8"),
		s.with("Content-Type", "text/plain"),
	} {
		p := s.answer("Steve", decode[challenge](c.post(joinPath, `{"scopes":["totem:read"]}`).ok()))
		body := fmt.Sprintf(`{"serverId":%q,"joinToken":%q,"name":"Steve","userId":null,"extra":1}`, p.ServerID, p.JoinToken)
		sameSet(t, "scopes", decode[grant](c.post(verifyPath, body).ok()).Scopes, "totem:read")
	}
}

func TestMojangSpellsTheName(t *testing.T) {
	s := newWorld(t).start()
	p := s.answer("Steve", s.join(joinRequest{Name: "steve"}))
	p.Name = "STEVE"
	token := s.redeem(p)
	equal(t, "the profile's name", s.self(token).Name, "Steve")
	equal(t, "the history's name", s.history(token, "")[0].ProfileName, "Steve")
	equal(t, "the token's name", claimsOf(t, token).Username, "Steve")
}

func TestJoinsNameIsTheFallback(t *testing.T) {
	s := newWorld(t).start()
	p := s.answer("Steve", s.join(joinRequest{Name: "Steve"}))
	p.Name = ""
	equal(t, "the name", s.self(s.redeem(p)).Name, "Steve")

	token := s.redeem(s.answer("Alex", s.join(joinRequest{Name: "Steve"})))
	equal(t, "the name when both calls give one", s.self(token).Name, "Alex")
}

func TestOldNames(t *testing.T) {
	s := newWorld(t).start()
	for _, name := range []string{"x", "a-b", "Mr.Dot", "a&ip=b+c#%", `<"b">\`} {
		token := s.redeem(s.answer(name, s.join(joinRequest{Name: name})))
		equal(t, "the name", s.self(token).Name, name)
		s.checkToken(token).ok().hasHeader("X-Auth-Request-Preferred-Username", name)
	}
}

func TestUserIDInAnySpelling(t *testing.T) {
	s := newWorld(t).start()
	steve := s.account("Steve")
	p := s.answer("Steve", s.join(joinRequest{UserID: strings.ToUpper(undashed(steve.ID))}))
	p.UserID = steve.ID
	equal(t, "userId", s.self(s.redeem(p)).UserID, steve.ID)
}

func TestRename(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s := w.start()
		id := s.self(s.login("Steve")).UserID
		check(t, w.mojang.Rename("Steve", "Alex"))
		w.clock.advance(time.Second)

		stale := s.prove("Alex")
		stale.Name = "Steve"
		s.verify(stale).refused(401, "not_joined", "launcher")

		// The name's next owner arrives while it is still stored for the first.
		if s.self(s.login("Steve")).UserID == id {
			t.Error("the new owner of a name became its old owner")
		}

		token := s.login("Alex")
		self := s.self(token)
		equal(t, "userId", self.UserID, id)
		equal(t, "the name", self.Name, "Alex")
		var names []string
		for _, login := range s.history(token, "") {
			names = append(names, login.ProfileName)
		}
		equal(t, "the history", strings.Join(names, " "), "Alex Steve")
	})
}

func TestOverlappingLogins(t *testing.T) {
	s := newWorld(t).start()
	first, second := s.prove("Steve"), s.prove("Steve")
	s.verify(first).refused(401, "not_joined")
	s.verify(second).ok()
}

func TestEveryShapeOfProfileActions(t *testing.T) {
	w := newWorld(t)
	s := w.start()
	for _, shape := range []sandbox.ProfileActions{sandbox.ActionsEmpty, sandbox.ActionsAction, sandbox.ActionsUpdateType, sandbox.ActionsString} {
		w.mojang.Set(sandbox.Switches{ProfileActions: shape, StrictServerID: true, ConsumeOnCheck: true})
		s.verify(s.prove("Steve")).ok()
	}
}
