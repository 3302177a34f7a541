package mod

import (
	"fmt"
	"strings"
	"testing"
	"time"

	. "irondoor/e2e/rig"
	"irondoor/internal/config"
	"irondoor/internal/sandbox"
)

// Strict decoders in mods refuse a field that they do not know.
func TestPublishedRoutesHaveExactlyTheirFields(t *testing.T) {
	w := NewWorld(t)
	s := w.Start()
	steve := s.Account("Steve")

	joined := PostJSON(s.Client, JoinPath, JoinRequest{UserID: steve.ID, Name: "Steve"}).Ok().HasHeader("Cache-Control", "no-store")
	ExactFields(t, joined.Body, "serverId", "joinToken", "expiresIn")
	ch := Decode[Challenge](joined)
	Equal(t, "join's expiresIn", ch.ExpiresIn, 60)

	verified := s.Verify(s.Answer("Steve", ch)).Ok().HasHeader("Cache-Control", "no-store")
	ExactFields(t, verified.Body, "accessToken", "expiresIn", "scopes")
	g := Decode[Grant](verified)
	Equal(t, "verify's expiresIn", g.ExpiresIn, 2592000)
	Equal(t, "scopes", strings.Join(g.Scopes, " "), "profile:read totem:read totem:write")

	for _, path := range []string{"/auth/verify", "/v1/auth/verify"} {
		checked := s.Bearer(g.AccessToken).Get(path).Ok().
			HasHeader("Cache-Control", "no-store").
			HasHeader("X-Auth-Request-User", steve.ID).
			HasHeader("X-Auth-Request-Preferred-Username", "Steve")
		claims := ExactFields(t, ExactFields(t, checked.Body, "claims")["claims"], "sub", "exp", "iat")
		Equal(t, "sub", string(claims["sub"]), `"`+steve.ID+`"`)
		Equal(t, "iat", string(claims["iat"]), fmt.Sprint(w.Clock.Now().Unix()))
		Equal(t, "exp", string(claims["exp"]), fmt.Sprint(w.Clock.Now().Add(ThirtyDays).Unix()))
	}

	items := ExactFields(t, s.Bearer(g.AccessToken).Get(HistoryPath).Ok().Body, "items")["items"]
	ExactFields(t, items[1:len(items)-1], "id", "createdAt", "ip", "userAgent", "profileName", "serverId", "scopes")
}

func TestServerIDFollowsFromTheOriginInTheSettings(t *testing.T) {
	s := NewWorld(t).Start(BehindProxy, func(s *config.Settings) { s.PublicURL = "HTTPS://Auth.Example.test:443/" })
	const origin = "https://auth.example.test"

	ch := s.With("Host", "other.test").With("X-Forwarded-Host", "other.test").With("X-Forwarded-Proto", "http").Join(JoinRequest{})
	Equal(t, "serverId", ch.ServerID, ServerID(origin, ch.JoinToken))
	Equal(t, "iss", ClaimsOf(t, ch.JoinToken).Issuer, origin)
	if s.Join(JoinRequest{}).ServerID == ch.ServerID {
		t.Error("two joins at the same instant share a serverId")
	}
}

func TestJoinScopes(t *testing.T) {
	s := NewWorld(t).Start()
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
			c := s.In(t)
			verified := c.Verify(c.Answer(fmt.Sprint("Steve", i), Decode[Challenge](c.Post(JoinPath, tc.body).Ok()))).Ok()
			ExactFields(t, verified.Body, "accessToken", "expiresIn", "scopes")
			g := Decode[Grant](verified)
			Equal(t, "scopes", strings.Join(g.Scopes, " "), tc.want)
			Equal(t, "the scope claim", ClaimsOf(t, g.AccessToken).Scope, tc.want)
		})
	}
	for _, scope := range []string{"totem:burn", "account:manage", "profile:read totem:read", ""} {
		PostJSON(s.Client, JoinPath, JoinRequest{Scopes: []string{scope}}).Refused(400, "invalid_scope", scope)
	}
}

func TestOperatorsOwnScopes(t *testing.T) {
	s := NewWorld(t).Start(func(s *config.Settings) {
		s.Scopes, s.DefaultScopes = "profile:read,cape:wear=Wear your capes", "profile:read"
	})
	Equal(t, "the default", ClaimsOf(t, s.Login("Steve")).Scope, "profile:read")
	token := s.Redeem(s.Answer("Steve", s.Join(JoinRequest{Scopes: []string{"cape:wear"}})))
	s.Bearer(token).Get(CheckPath + "?scope=cape:wear").Ok()
	PostJSON(s.Client, JoinPath, JoinRequest{Scopes: []string{"totem:read"}}).Refused(400, "invalid_scope")
}

func TestBodiesAreJSONWhateverTheirContentType(t *testing.T) {
	s := NewWorld(t).Start()
	for _, c := range []Client{
		s.Client,
		s.With("Content-Type", "application/x-www-form-urlencoded"),
		s.With("Content-Type", "application/json; charset=utf-8"),
		s.With("Content-Type", "text/plain"),
	} {
		p := s.Answer("Steve", Decode[Challenge](c.Post(JoinPath, `{"scopes":["totem:read"]}`).Ok()))
		body := fmt.Sprintf(`{"serverId":%q,"joinToken":%q,"name":"Steve","userId":null,"extra":1}`, p.ServerID, p.JoinToken)
		SameSet(t, "scopes", Decode[Grant](c.Post(VerifyPath, body).Ok()).Scopes, "totem:read")
	}
}

func TestMojangSpellsTheName(t *testing.T) {
	s := NewWorld(t).Start()
	p := s.Answer("Steve", s.Join(JoinRequest{Name: "steve"}))
	p.Name = "STEVE"
	token := s.Redeem(p)
	Equal(t, "the profile's name", s.Self(token).Name, "Steve")
	Equal(t, "the history's name", s.History(token, "")[0].ProfileName, "Steve")
	Equal(t, "the token's name", ClaimsOf(t, token).Username, "Steve")
}

func TestJoinsNameIsTheFallback(t *testing.T) {
	s := NewWorld(t).Start()
	p := s.Answer("Steve", s.Join(JoinRequest{Name: "Steve"}))
	p.Name = ""
	Equal(t, "the name", s.Self(s.Redeem(p)).Name, "Steve")

	token := s.Redeem(s.Answer("Alex", s.Join(JoinRequest{Name: "Steve"})))
	Equal(t, "the name when both calls give one", s.Self(token).Name, "Alex")
}

func TestOldNames(t *testing.T) {
	s := NewWorld(t).Start()
	for _, name := range []string{"x", "a-b", "Mr.Dot", "a&ip=b+c#%", `<"b">\`} {
		token := s.Redeem(s.Answer(name, s.Join(JoinRequest{Name: name})))
		Equal(t, "the name", s.Self(token).Name, name)
		s.CheckToken(token).Ok().HasHeader("X-Auth-Request-Preferred-Username", name)
	}
}

func TestUserIDInAnySpelling(t *testing.T) {
	s := NewWorld(t).Start()
	steve := s.Account("Steve")
	p := s.Answer("Steve", s.Join(JoinRequest{UserID: strings.ToUpper(Undashed(steve.ID))}))
	p.UserID = steve.ID
	Equal(t, "userId", s.Self(s.Redeem(p)).UserID, steve.ID)
}

func TestRename(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s := w.Start()
		id := s.Self(s.Login("Steve")).UserID
		Check(t, w.Mojang.Rename("Steve", "Alex"))
		w.Clock.Advance(time.Second)

		stale := s.Prove("Alex")
		stale.Name = "Steve"
		s.Verify(stale).Refused(401, "not_joined", "launcher")

		// The name's next owner arrives while it is still stored for the first.
		if s.Self(s.Login("Steve")).UserID == id {
			t.Error("the new owner of a name became its old owner")
		}

		token := s.Login("Alex")
		self := s.Self(token)
		Equal(t, "userId", self.UserID, id)
		Equal(t, "the name", self.Name, "Alex")
		var names []string
		for _, login := range s.History(token, "") {
			names = append(names, login.ProfileName)
		}
		Equal(t, "the history", strings.Join(names, " "), "Alex Steve")
	})
}

func TestOverlappingLogins(t *testing.T) {
	s := NewWorld(t).Start()
	first, second := s.Prove("Steve"), s.Prove("Steve")
	s.Verify(first).Refused(401, "not_joined")
	s.Verify(second).Ok()
}

func TestEveryShapeOfProfileActions(t *testing.T) {
	w := NewWorld(t)
	s := w.Start()
	for _, shape := range []sandbox.ProfileActions{sandbox.ActionsEmpty, sandbox.ActionsAction, sandbox.ActionsUpdateType, sandbox.ActionsString} {
		w.Mojang.Set(sandbox.Switches{ProfileActions: shape, StrictServerID: true, ConsumeOnCheck: true})
		s.Verify(s.Prove("Steve")).Ok()
	}
}
