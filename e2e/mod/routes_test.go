package mod

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	. "irondoor/e2e/rig"
	"irondoor/internal/config"
	"irondoor/internal/registry"
)

// This file tries every kind of token, carried in every way, on every route.
// A new route needs a line in guards, and a new kind one in tokenKinds.

// trait is what a route can ask of a token.
type trait uint

const (
	isLive    trait = 1 << iota // an access token of a live session
	isPlayers                   // not a service's
	isHome                      // a player's, or one of the operator's own services'
	canRead                     // profile:read
	canManage                   // account:manage
	isAdmins                    // with admin powers
	hasOpenID                   // the scope openid

	playerKind = isLive | isPlayers | isHome
)

type tokenKind struct {
	name   string
	traits trait
	// get returns a token of a player whom this kind has to itself.
	get func(player string) string
}

func tokenKinds(w *World, s *Replica) []tokenKind {
	dash := func(player string) string { return s.Manager(w, player) }
	at := func(slug string) func(string) string {
		return func(player string) string { return s.Bearer(dash(player)).ServiceToken(slug) }
	}
	admin := func(player string, get func(string) string) func(string) string {
		return func(string) string { return get(player) }
	}
	app := s.Party(w, s.Member(w, "Kai"), "app", false)
	byCode := func(player string) TokenSet { return app.Tokens(s.Member(w, player)) }
	return []tokenKind{
		{"an authorization code", 0, func(player string) string { return app.Code(s.Member(w, player)) }},
		{"a device code", 0, func(player string) string { return app.ApprovedDevice(s.Member(w, player)).Code }},
		{"an ID token", 0, func(player string) string { return byCode(player).ID }},
		{"a logout token", 0, func(player string) string {
			notices, browser := NewBackchannel(w.T), s.Member(w, player)
			set := w.AddApp(s.Client, "told", notices.URL).Tokens(browser)
			browser.Post(LogoutPath, "").Is(204)
			return notices.Await(set.ID)
		}},
		{"a refresh token", 0, func(player string) string { return byCode(player).Refresh }},
		{"an OAuth access token", isLive | canRead | hasOpenID, func(player string) string { return byCode(player).Access }},
		{"no token", 0, func(string) string { return "" }},
		{"a join token", 0, func(string) string { return s.Join(JoinRequest{}).JoinToken }},
		{"a client secret", 0, func(player string) string { return s.Member(w, player).Register(DraftOf("keyed")).ClientSecret }},
		{"a site's cookie", 0, func(player string) string { return ValueOf(s.Member(w, player).SiteCookie("atlas")) }},
		{"an ended Dash token", 0, func(player string) string {
			token := dash(player)
			s.Logout(token).Is(204)
			return token
		}},
		{"a mod's token", playerKind | canRead, s.Login},
		{"a mod's token without scopes", playerKind, func(player string) string {
			return s.Redeem(s.Answer(player, s.Join(JoinRequest{Scopes: []string{}})))
		}},
		{"an admin's mod token", playerKind | canRead, admin("Ari", s.Login)},
		{"an admin's shared cookie", playerKind | canRead, admin("Efe", func(player string) string {
			return s.Visitor(w).SignIn(player).Cookie(SharedCookie)
		})},
		{"Dash's token", playerKind | canRead | canManage, dash},
		{"an admin's Dash token", playerKind | canRead | canManage | isAdmins, admin("Noor", dash)},
		{"a service token", isLive | canRead, at("foreign")},
		{"an admin's token at an original service", isLive | isHome | canRead, admin("Zuri", at("own"))},
	}
}

// carrier is the cookie that holds the token, or asBearer.
type carrier = string

const asBearer carrier = "Bearer"

// guard says whom a route lets in. Without carriers, it treats everyone alike.
type guard struct {
	carriers []carrier
	needs    trait
	status   int    // for those let in; a path's {parts} name nothing, so often 404
	request  string // a query with its "?", a body, or both with a space between
	ends     bool   // success ends the token
}

func (g guard) with(request string) guard {
	g.request = request
	return g
}

func (g guard) ending() guard {
	g.ends = true
	return g
}

func guards() map[string]guard {
	open := func(status int) guard { return guard{status: status} }
	api := func(needs trait, status int) guard {
		return guard{carriers: []carrier{asBearer}, needs: isLive | needs, status: status}
	}
	dash := func(needs trait, status int) guard {
		return guard{carriers: []carrier{DashCookie}, needs: canManage | needs, status: status}
	}
	verify := guard{carriers: []carrier{asBearer, SharedCookie}, needs: isHome, status: 200}
	authorize := "?" + Party{ID: "foreign"}.Params().Encode()
	return map[string]guard{
		"GET /healthz":                                open(200),
		"GET /readyz":                                 open(200),
		"GET /docs":                                   open(200),
		"GET /openapi.json":                           open(200),
		"GET /.well-known/jwks.json":                  open(200),
		"GET /v1/players/{uuid}/face.png":             open(200),
		"POST /v1/auth/session/minecraft/join":        open(200),
		"POST /v1/auth/session/minecraft/verify":      open(400),
		"POST /v1/auth/session/minecraft/certificate": open(400),
		"GET /v1/auth/microsoft/login":                open(302),
		"GET /v1/auth/microsoft/callback":             open(302),
		"GET /v1/auth/service/exchange":               open(302).with(ServiceQuery("own", SiteBack)),

		"GET /auth/verify":              verify,
		"GET /v1/auth/verify":           verify,
		"GET /v1/auth/session/exchange": {carriers: []carrier{SharedCookie}, needs: isPlayers, status: 200},
		"POST /v1/auth/logout":          {carriers: []carrier{asBearer, SharedCookie, DashCookie}, needs: isLive, status: 204, ends: true},
		"POST /v1/auth/service/token":   api(isPlayers|canRead, 200).with(`{"service":"own","redirect":"` + SiteBack + `"}`),
		"GET /v1/auth/service/consent":  api(canManage, 200).with(ServiceQuery("own", SiteBack)),

		"GET /v1/profile/self":             api(canRead, 200),
		"GET /v1/profile/auth/sessions":    api(isPlayers|canRead, 200),
		"DELETE /v1/profile/self":          api(canManage, 204).ending(),
		"GET /v1/profile/export":           api(canManage, 200),
		"GET /v1/profile/sessions":         api(canManage, 200),
		"DELETE /v1/profile/sessions":      api(canManage, 204).ending(),
		"DELETE /v1/profile/sessions/{id}": api(canManage, 404),
		"GET /v1/profile/grants":           api(canManage, 200),
		"DELETE /v1/profile/grants/{slug}": api(canManage, 404),

		"GET /v1/services":                     api(canManage, 200),
		"POST /v1/services":                    api(canManage, 400).with("{}"),
		"GET /v1/services/{slug}":              api(canManage, 404),
		"PATCH /v1/services/{slug}":            api(canManage, 404).with("{}"),
		"DELETE /v1/services/{slug}":           api(canManage, 404),
		"POST /v1/services/{slug}/secret":      api(canManage, 404),
		"PUT /v1/services/{slug}/verification": api(isAdmins, 404).with(`{"verificationLevel":"verified"}`),

		"GET /v1/groups":                            api(isAdmins, 200),
		"GET /v1/groups/{name}":                     api(isAdmins, 404),
		"PUT /v1/groups/{name}":                     api(isAdmins, 400),
		"DELETE /v1/groups/{name}":                  api(isAdmins, 404),
		"GET /v1/groups/{name}/members":             api(isAdmins, 404),
		"POST /v1/groups/{name}/members":            api(isAdmins, 400).with(`{"players":[""]}`),
		"DELETE /v1/groups/{name}/members/{player}": api(isAdmins, 404),
		"GET /v1/follow":                            open(401), // only a follower's key counts
		"PUT /v1/follow":                            open(401),

		"GET /gate/{slug}":              api(isPlayers, 200),
		"GET /gate/{slug}/nginx":        api(isPlayers, 200),
		"GET /dash/gate/{slug}":         dash(0, 302).with("?tie=" + registry.Tie("a browser")),
		"GET /dash/gate/{slug}/signout": dash(0, 200),

		"GET /.well-known/openid-configuration": open(200),
		"GET /oauth/authorize":                  dash(0, 200).with(authorize),
		"POST /oauth/authorize":                 dash(0, 200).with(authorize + " decision=allow"),
		"GET /oauth/logout":                     open(200), // a question for one who is signed in, and the last page for others
		"POST /oauth/logout":                    open(303),
		"POST /oauth/token":                     open(401),
		"POST /oauth/device":                    open(401),
		"POST /oauth/introspect":                open(401),
		"POST /oauth/revoke":                    open(401),
		"GET /oauth/userinfo":                   api(hasOpenID, 200),
		"POST /oauth/userinfo":                  api(hasOpenID, 200),
		"GET /oauth/device/qr.png":              open(200).with("?user_code=BBBB-BBBB"),
		"GET /oauth/device/qr.txt":              open(200).with("?user_code=BBBB-BBBB"),
		"GET /dash/device":                      dash(0, 200),
		"POST /dash/device":                     dash(0, 200),

		"GET /{$}":                   open(302),
		"GET /favicon.ico":           open(302),
		"GET /dash":                  open(303),
		"GET /dash/{$}":              open(303),
		"GET /dash/static/{file}":    open(200),
		"GET /dash/logo":             open(302),
		"GET /dash/admin-link":       open(400),
		"POST /dash/admin-link":      open(400),
		"GET /dash/signin":           open(200),
		"GET /dash/signin/microsoft": open(302),
		"POST /dash/signin/code":     open(400).with("redirect=nowhere"),
		"POST /dash/language":        open(400),

		"GET /dash/account":                 dash(0, 200),
		"GET /dash/account/export":          dash(0, 200),
		"GET /dash/account/delete":          dash(0, 200),
		"POST /dash/account/delete":         dash(0, 303).ending(),
		"POST /dash/sessions/end":           dash(0, 303).ending(),
		"POST /dash/signout":                dash(0, 303).ending(),
		"POST /dash/sessions/{id}/end":      dash(0, 404),
		"POST /dash/grants/{slug}/withdraw": dash(0, 404),
		"GET /dash/consent":                 dash(0, 200).with(ServiceQuery("foreign", SiteBack)),
		"POST /dash/consent":                dash(0, 200).with(ServiceQuery("foreign", SiteBack)),

		"GET /dash/services":                dash(0, 200),
		"GET /dash/new-service":             dash(0, 200),
		"POST /dash/new-service":            dash(0, 400),
		"GET /dash/services/{slug}":         dash(0, 404),
		"GET /dash/services/{slug}/edit":    dash(0, 404),
		"POST /dash/services/{slug}/edit":   dash(0, 404),
		"POST /dash/services/{slug}/secret": dash(0, 404),
		"GET /dash/services/{slug}/delete":  dash(0, 404),
		"POST /dash/services/{slug}/delete": dash(0, 404),

		"GET /dash/admin":                         dash(isAdmins, 200),
		"GET /dash/admin/audit":                   dash(isAdmins, 200),
		"GET /dash/admin/services":                dash(isAdmins, 200),
		"GET /dash/admin/groups":                  dash(isAdmins, 200),
		"POST /dash/admin/groups":                 dash(isAdmins, 400),
		"GET /dash/admin/groups/{name}":           dash(isAdmins, 404),
		"POST /dash/admin/groups/{name}":          dash(isAdmins, 400),
		"POST /dash/admin/groups/{name}/delete":   dash(isAdmins, 404),
		"GET /dash/admin/players":                 dash(isAdmins, 200),
		"GET /dash/admin/players/{uuid}":          dash(isAdmins, 200),
		"POST /dash/admin/players/{uuid}/ban":     dash(isAdmins, 303),
		"POST /dash/admin/players/{uuid}/unban":   dash(isAdmins, 303),
		"POST /dash/admin/players/{uuid}/signout": dash(isAdmins, 303),
		"POST /dash/services/{slug}/disabled":     dash(isAdmins, 404),
		"POST /dash/services/{slug}/verification": dash(isAdmins, 404).with("verificationLevel=verified"),
	}
}

func (g guard) try(c Client, route string, in carrier, token string) Reply {
	const nobody = "00000000-0000-4000-8000-000000000000"
	method, path, _ := strings.Cut(strings.NewReplacer("/gate/{slug}", "/gate/atlas", "{$}", "", "{uuid}", nobody, "{id}", nobody, "{player}", nobody,
		"{slug}", "nothing", "{name}", "nothing", "{file}", "base.css").Replace(route), " ")
	body := g.request
	if strings.HasPrefix(body, "?") {
		query, rest, _ := strings.Cut(body, " ")
		path, body = path+query, rest
	}
	switch {
	case token == "":
	case in == asBearer:
		c = c.Bearer(token)
	default:
		c = c.With("Cookie", in+"="+token)
	}
	return c.With("Content-Type", "application/x-www-form-urlencoded").Send(method, path, strings.NewReader(body))
}

func TestEveryKindOfTokenOnEveryRoute(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(w.WithAdmins("Kai", "Ari", "Efe", "Noor", "Zuri"), func(s *config.Settings) { s.RateLimit = "0" })
	table := guards()
	for _, route := range s.Routes {
		if _, listed := table[route]; !listed {
			t.Errorf("%s is missing from guards", route)
		}
	}
	Equal(t, "the number of guards", len(table), len(s.Routes))

	admin := s.Member(w, "Kai")
	w.AddSite("atlas", "https://atlas.example.test", "")
	admin.Register(DraftOf("foreign"))
	admin.Register(DraftOf("own"))
	admin.SetLevel("own", "original").Ok()

	for i, kind := range tokenKinds(w, s) {
		player := fmt.Sprint("Steve", i)
		token := kind.get(player)
		for _, route := range slices.Sorted(maps.Keys(table)) {
			g := table[route]
			for _, in := range []carrier{asBearer, SharedCookie, DashCookie} {
				r := g.try(s.Client, route, in, token)
				Check(t, r.Err)
				admitted := slices.Contains(g.carriers, in) && kind.traits&g.needs == g.needs
				right := r.Status == g.status
				if g.carriers != nil {
					right = admitted && right && !r.TurnedAway(w) || !admitted && r.TurnedAway(w)
				}
				if !right {
					t.Errorf("%s answered %d %s to %s as %s; let in: %t, with %d", route, r.Status, r.Location(), kind.name, in, admitted, g.status)
				}
				if admitted && g.ends {
					s.Bearer(token).Get(SelfPath).Is(401)
					token = kind.get(player)
				}
			}
		}
	}
}
