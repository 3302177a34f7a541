package oidc

import (
	"encoding/json"
	"fmt"
	"net/url"
	"strings"
	"testing"
	"time"

	. "irondoor/e2e/rig"
)

// This file follows the OpenID Foundation's Basic, Form Post and Config test plans, with
// a subtest for each case under its name there. It is no run of their suite. The case
// oidcc-idtoken-unsigned does not apply, as every ID token is signed.

// plan is a signed-in player who has consented, and an app that uses one response mode.
// As in the Foundation's suite, the app uses no PKCE and sends its secret by Basic.
type plan struct {
	Party
	w       *World
	browser Client
	mode    string
}

func (c plan) link(changes ...string) string {
	return c.Link(append([]string{"scope", "openid", "nonce", "n-0", "response_mode", c.mode, "code_challenge", "", "code_challenge_method", ""}, changes...)...)
}

// answer returns where the answer leads, as if it had come in a query.
func (c plan) answer(r Reply) string {
	c.T.Helper()
	if c.mode == "query" {
		return r.Is(302).Location()
	}
	return postedBack(r.Ok().HasHeader("Cache-Control", "no-store").HasHeader("Location", "")) // Form Post §2
}

func postedBack(r Reply) string {
	form := url.Values{}
	values := r.All(`type="hidden" name="\w+" value="([^"]*)"`)
	for i, name := range r.All(`type="hidden" name="(\w+)"`) {
		form.Add(name, values[i])
	}
	return strings.Join(r.All(`<form method="post" action="([^"]+)"`), " ") + "?" + form.Encode()
}

func (c plan) code(link string) string {
	c.T.Helper()
	return c.Returned(c.answer(c.browser.Get(link))).Get("code")
}

func (c plan) trade(code string, changes ...string) Reply {
	return Party{Client: c.Basic(c.ID, c.Secret)}.Trade(code, append([]string{"code_verifier", ""}, changes...)...)
}

func (c plan) finish(link string) TokenSet {
	c.T.Helper()
	set := c.trade(c.code(link)).Tokens()
	Equal(c.T, "sub", c.IDClaims(set).Subject, c.w.UUID("Alex"))
	return set
}

func (c plan) userInfo(set TokenSet) Reply { return c.Bearer(set.Access).Get("/oauth/userinfo") }

func succeeds(changes ...string) func(plan) { return func(c plan) { c.finish(c.link(changes...)) } }

func fails(code string, changes ...string) func(plan) {
	return func(c plan) { c.SentBack(c.answer(c.browser.Get(c.link(changes...))), code) }
}

func reveals(scope, granted, claims string) func(plan) {
	return func(c plan) {
		set := c.finish(c.link("scope", scope))
		SameSet(c.T, "the scope", strings.Fields(set.Scope), strings.Fields(granted)...)
		ExactFields(c.T, c.userInfo(set).Ok().Body, strings.Fields(claims)...)
	}
}

func keepsSignIn(changes ...string) func(plan) {
	return func(c plan) {
		first := c.finish(c.link())
		c.w.Clock.Advance(2 * time.Second)
		link := strings.Replace(c.link(changes...), "FIRST", first.ID, 1)
		Equal(c.T, "auth_time", c.IDClaims(c.finish(link)).AuthTime, c.IDClaims(first).AuthTime)
	}
}

func signsInAgain(changes ...string) func(plan) {
	return func(c plan) {
		c.w.Clock.Advance(2 * time.Second)
		next := c.browser.NextAfterSignIn(c.link(changes...))
		c.browser.SignIn("Alex")
		Equal(c.T, "auth_time", c.IDClaims(c.finish(next)).AuthTime, c.w.Clock.Now().Unix())
	}
}

func reusesCodeAfter(wait time.Duration) func(plan) {
	return func(c plan) {
		code := c.code(c.link())
		set := c.trade(code).Tokens()
		c.w.Clock.Advance(wait)
		c.trade(code).Fault(400, "invalid_grant")
		c.userInfo(set).Fault(401, "invalid_token")
	}
}

func basicCases() map[string]func(plan) {
	const profile, email = " preferred_username name nickname picture", " email email_verified"
	const unsigned, elsewhere = "eyJhbGciOiJub25lIn0.e30.", "https://map.example.test/elsewhere"
	return map[string]func(plan){
		"oidcc-server": func(c plan) {
			set := c.finish(c.link())
			InOrder(c.T, "nonce and token_type", []string{c.IDClaims(set).Nonce, set.Type}, "n-0", "Bearer")
		},
		"oidcc-server-client-secret-post": func(c plan) { c.IDClaims(c.Trade(c.code(c.link()), "code_verifier", "").Tokens()) },
		"oidcc-idtoken-signature": func(c plan) {
			Equal(c.T, "the kid's being published", c.Publishes(`"kid":"`+SignerOf(c.T, c.finish(c.link()).ID)+`"`), true)
		},
		"oidcc-response-type-missing": fails("invalid_request", "response_type", ""),

		"oidcc-userinfo-get": func(c plan) { Says(c.T, string(c.userInfo(c.finish(c.link())).Ok().Body), c.w.UUID("Alex")) },
		"oidcc-userinfo-post-header": func(c plan) {
			ExactFields(c.T, c.Bearer(c.finish(c.link()).Access).Post("/oauth/userinfo", "").Ok().Body, "sub")
		},
		"oidcc-userinfo-post-body": func(c plan) {
			ExactFields(c.T, c.PostForm("/oauth/userinfo", Changed(nil, "access_token", c.finish(c.link()).Access)).Ok().Body, "sub")
		},

		"oidcc-scope-profile":        reveals("openid profile", "openid profile", "sub"+profile),
		"oidcc-scope-email":          reveals("openid email", "openid email", "sub"+email),
		"oidcc-scope-address":        reveals("openid address", "openid", "sub"),
		"oidcc-scope-phone":          reveals("openid phone", "openid", "sub"),
		"oidcc-scope-all":            reveals("openid profile email address phone", "openid profile email", "sub"+profile+email),
		"oidcc-alternate-happy-flow": reveals("email openid", "openid email", "sub"+email),

		"oidcc-display-page":     succeeds("display", "page"),
		"oidcc-display-popup":    succeeds("display", "popup"),
		"oidcc-login-hint":       succeeds("login_hint", "buffy@example.test"),
		"oidcc-ui-locales":       succeeds("ui_locales", "se"),
		"oidcc-claims-locales":   succeeds("claims_locales", "se"),
		"oidcc-claims-essential": succeeds("claims", `{"userinfo":{"name":{"essential":true}}}`),

		"oidcc-prompt-login":              signsInAgain("prompt", "login"),
		"oidcc-max-age-1":                 signsInAgain("max_age", "1"),
		"oidcc-max-age-10000":             keepsSignIn("max_age", "10000"),
		"oidcc-prompt-none-logged-in":     keepsSignIn("prompt", "none"),
		"oidcc-id-token-hint":             keepsSignIn("prompt", "none", "id_token_hint", "FIRST"),
		"oidcc-prompt-none-not-logged-in": func(c plan) { c.SentBack(c.answer(c.Get(c.link("prompt", "none"))), "login_required") },

		"oidcc-codereuse":           reusesCodeAfter(0),
		"oidcc-codereuse-30seconds": reusesCodeAfter(30 * time.Second),

		"oidcc-ensure-request-without-nonce-succeeds-for-code-flow": succeeds("nonce", ""),
		"oidcc-ensure-request-with-unknown-parameter-succeeds":      succeeds("extra", "foobar"),
		"oidcc-ensure-request-with-acr-values-succeeds":             succeeds("acr_values", "1 2"),
		"oidcc-ensure-request-with-valid-pkce-succeeds": func(c plan) {
			c.trade(c.code(c.link("code_challenge", PKCEChallenge, "code_challenge_method", "S256")), "code_verifier", PKCEVerifier).Tokens()
		},
		"oidcc-ensure-post-request-succeeds": func(c plan) {
			path, form, _ := strings.Cut(c.link(), "?")
			c.finish(c.With("Content-Type", "application/x-www-form-urlencoded").Post(path, form).Is(303).Location())
		},
		"oidcc-ensure-registered-redirect-uri": func(c plan) { c.browser.Get(c.link("redirect_uri", elsewhere)).ErrorPage(400, "redirect") },
		"oidcc-ensure-request-object-with-redirect-uri": func(c plan) {
			c.browser.Get(c.link("redirect_uri", elsewhere, "request", unsigned)).ErrorPage(400, "redirect")
		},
		"oidcc-unsigned-request-object-supported-correctly-or-rejected-as-unsupported": fails("request_not_supported", "request", unsigned),
		"oidcc-request-uri-unsigned-supported-correctly-or-rejected-as-unsupported":    fails("request_uri_not_supported", "request_uri", "urn:example:request"),

		"oidcc-refresh-token": func(c plan) {
			first := c.finish(c.link("scope", "openid offline_access"))
			c.w.Clock.Advance(time.Second)
			c.w.AddApp(c.Client, "second", "").Refresh(first.Refresh).Fault(400, "invalid_grant")
			next := c.Refresh(first.Refresh).Tokens()
			before, after := c.IDClaims(first), c.IDClaims(next) // Core §12.2
			Equal(c.T, "sub and auth_time", fmt.Sprint(after.Subject, after.AuthTime), fmt.Sprint(before.Subject, before.AuthTime))
			Equal(c.T, "the later iat", after.IssuedAt.Sub(before.IssuedAt.Time), time.Second)
			c.userInfo(next).Ok()
		},
	}
}

func TestBasicPlan(t *testing.T)    { runBasicCases(t, "query") }
func TestFormPostPlan(t *testing.T) { runBasicCases(t, "form_post") }

func runBasicCases(t *testing.T, mode string) {
	w := NewWorld(t)
	s := w.Start(WithMicrosoft, Unlimited)
	app, alex := w.AddApp(s.Client, "wiki", ""), s.Visitor(w).SignIn("Alex")
	app.Code(alex, "scope", "openid profile email offline_access")
	for name, run := range basicCases() {
		t.Run(name, func(t *testing.T) {
			app.Client = s.In(t)
			run(plan{app, w, alex.In(t), mode})
		})
	}
}

func TestDiscoveryInEachPlan(t *testing.T) {
	s := NewWorld(t).Start()
	about := Decode[map[string]json.RawMessage](s.Get("/.well-known/openid-configuration").Ok())
	for name, fields := range map[string]map[string]string{
		"oidcc-discovery-endpoint-verification": { // Discovery 1.0 §3
			"issuer": `"` + s.URL + `"`, "authorization_endpoint": s.URL, "token_endpoint": s.URL, "userinfo_endpoint": s.URL, "jwks_uri": s.URL,
			"response_types_supported": `"code"`, "subject_types_supported": `"public"`, "id_token_signing_alg_values_supported": `"RS256"`,
			"scopes_supported": `"openid"`, "claims_supported": `"sub"`, "grant_types_supported": `"authorization_code"`,
			"request_uri_parameter_supported": "false", // which is true if left out
		},
		"oidcc-rp-initiated-logout-discovery-endpoint-verification": {"end_session_endpoint": s.URL + "/oauth/logout"},
		"oidcc-backchannel-logout-discovery-endpoint-verification":  {"backchannel_logout_supported": "true", "backchannel_logout_session_supported": "true"},
	} {
		t.Run(name, func(t *testing.T) {
			for field, want := range fields {
				Says(t, field+": "+string(about[field]), want)
			}
		})
	}
}
