package main

import (
	"encoding/base64"
	"fmt"
	"testing"
)

func tokenAnswer(alg, sub, nonce, refresh string) []byte {
	encode := base64.RawURLEncoding.EncodeToString
	return fmt.Appendf(nil, `{"access_token":"a","refresh_token":%q,"id_token":"%s.%s.c2ln"}`, refresh,
		encode(fmt.Appendf(nil, `{"alg":%q}`, alg)), encode(fmt.Appendf(nil, `{"sub":%q,"nonce":%q}`, sub, nonce)))
}

func TestAppAcceptsOnlyTheRightAnswers(t *testing.T) {
	redirect := func(status int, location string) error {
		_, err := codeOf(status, location, "s")
		return err
	}
	refresh := func(sub, next string) error {
		return (&appUser{ID: "steve", RefreshToken: "old"}).rotate(tokenAnswer("RS256", sub, "", next))
	}
	for name, c := range map[string]struct {
		err  error
		good bool
	}{
		"a code":              {redirect(302, siteRedirect+"?code=c&state=s"), true},
		"another state":       {redirect(302, siteRedirect+"?code=c&state=t"), false},
		"an error":            {redirect(303, siteRedirect+"?error=login_required&state=s"), false},
		"another address":     {redirect(302, "/signin?code=c&state=s"), false},
		"tokens":              {expectTokens(tokenAnswer("RS256", "steve", "n", ""), "steve", "n"), true},
		"another algorithm":   {expectTokens(tokenAnswer("ES256", "steve", "n", ""), "steve", "n"), false},
		"another nonce":       {expectTokens(tokenAnswer("RS256", "steve", "m", ""), "steve", "n"), false},
		"a new refresh token": {refresh("steve", "new"), true},
		"the same one":        {refresh("steve", "old"), false},
		"another player":      {refresh("alex", "new"), false},
	} {
		if (c.err == nil) != c.good {
			t.Errorf("%s: got %v", name, c.err)
		}
	}
}
