package oauth

import (
	"net/url"
	"strings"
	"testing"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/registry"
)

const pkce = "&code_challenge_method=S256&code_challenge=E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM"

func provider() *Provider {
	return &Provider{Registry: &registry.Registry{Catalogue: identity.Catalogue{Names: identity.Scopes{"profile:read"}}}}
}

func site(public bool) identity.Service {
	var s identity.Service
	s.Slug, s.Public, s.Permissions = "map", public, identity.Scopes{"profile:read"}
	s.Flows = append(s.Flows, identity.FlowCode)
	return s
}

func TestParseAuthorizationFillsInDefaults(t *testing.T) {
	for query, want := range map[string]struct {
		scopes string
		maxAge time.Duration
	}{
		"":                               {"profile:read", -1},
		"scope=&max_age=&prompt=":        {"profile:read", -1},
		"scope=openid++openid&max_age=0": {"openid", 0},
		"resource=a&resource=b&max_age=90&unknown=1": {"profile:read", 90 * time.Second},
	} {
		params, _ := url.ParseQuery("response_type=code&" + query)
		if a, err := provider().ParseAuthorization(site(false), params); err != nil || a.Scopes.String() != want.scopes || a.MaxAge != want.maxAge {
			t.Errorf("%s gives %q, %v, %v, want %v", query, a.Scopes, a.MaxAge, err, want)
		}
	}
}

func FuzzParseAuthorization(f *testing.F) {
	for _, seed := range []string{"", pkce, pkce + "&scope=openid+email&prompt=login+consent&max_age=9223372037&nonce=n", "&prompt=none+login", "&scope=account:manage", "&nonce=%00"} {
		f.Add("response_type=code"+seed, true)
		f.Add("response_type=code"+seed, false)
	}
	f.Fuzz(func(t *testing.T, query string, public bool) {
		params, _ := url.ParseQuery(query)
		a, err := provider().ParseAuthorization(site(public), params)
		if err != nil {
			if !identity.Is(err, identity.Invalid) {
				t.Errorf("the error is not the client's: %v", err)
			}
			return
		}
		for rule, holds := range map[string]bool{
			"only codes":        params.Get("response_type") == "code",
			"PKCE":              a.Challenge == "" && !public || len(a.Challenge) == 43 && params.Get("code_challenge_method") == "S256",
			"permitted scopes":  identity.ParseScopes("openid profile email offline_access groups profile:read").Covers(a.Scopes),
			"none stands alone": !a.Prompt.Has(PromptNone) || len(a.Prompt) == 1,
			"max_age is kept":   (a.MaxAge >= 0) == (params.Get("max_age") != ""),
			"a storable nonce":  a.Nonce == strings.ToValidUTF8(a.Nonce, "") && !strings.Contains(a.Nonce, "\x00"),
		} {
			if !holds {
				t.Errorf("%q is accepted against the rule: %s", query, rule)
			}
		}
	})
}
