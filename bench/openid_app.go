package main

import (
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"golang.org/x/oauth2"

	"irondoor/bench/load"
)

// appUser is a player who is signed in at a provider, and has consented to the app.
type appUser struct {
	ID           string `json:"id"`
	Cookies      string `json:"cookies"`
	RefreshToken string `json:"refreshToken"`
}

// app is an OpenID client together with its users' browsers. It treats both providers alike.
type app struct {
	slug, basic string
	idle        chan *appUser
}

func newApp(s site, users []appUser) *app {
	a := &app{slug: s.Slug, basic: base64.StdEncoding.EncodeToString([]byte(s.Slug + ":" + s.Secret)), idle: make(chan *appUser, len(users))}
	for i := range users {
		a.idle <- &users[i]
	}
	return a
}

// inTurn takes the user who has been idle longest, so that none is at work twice at once.
func (a *app) inTurn(work func(*load.Conn, *appUser) error) load.Operation {
	return func(c *load.Conn, _ int) error {
		u := <-a.idle
		defer func() { a.idle <- u }()
		return work(c, u)
	}
}

func (a *app) codeFlow(c *load.Conn, u *appUser) error {
	state, nonce, verifier := rand.Text(), rand.Text(), oauth2.GenerateVerifier()
	redirect := url.QueryEscape(siteRedirect)
	c.Scratch = fmt.Appendf(c.Scratch[:0], "GET /oauth/authorize?response_type=code&scope=openid&client_id=%s&redirect_uri=%s"+
		"&state=%s&nonce=%s&code_challenge_method=S256&code_challenge=%s%sCookie: %s\r\n\r\n",
		a.slug, redirect, state, nonce, oauth2.S256ChallengeFromVerifier(verifier), protocol, u.Cookies)
	response, err := c.Do(c.Scratch)
	if err != nil {
		return err
	}
	code, err := codeOf(response.Status, string(c.Location()), state)
	if err != nil {
		return err
	}
	body, err := a.grant(c, "grant_type=authorization_code&code="+url.QueryEscape(code)+"&redirect_uri="+redirect+"&code_verifier="+verifier)
	if err != nil {
		return err
	}
	return expectTokens(body, u.ID, nonce)
}

func (a *app) refresh(c *load.Conn, u *appUser) error {
	body, err := a.grant(c, "grant_type=refresh_token&refresh_token="+url.QueryEscape(u.RefreshToken))
	if err != nil {
		return err
	}
	return u.rotate(body)
}

// rotate checks the answer to a refresh, and keeps its refresh token for the next.
func (u *appUser) rotate(body []byte) error {
	next, err := field(body, "refresh_token")
	if err != nil {
		return err
	}
	if string(next) == u.RefreshToken {
		return errors.New("the refresh token did not rotate")
	}
	u.RefreshToken = string(next)
	return expectTokens(body, u.ID, "")
}

func (a *app) grant(c *load.Conn, form string) ([]byte, error) {
	c.Scratch = fmt.Appendf(c.Scratch[:0], "POST /oauth/token%sAuthorization: Basic %s\r\n"+
		"Content-Type: application/x-www-form-urlencoded\r\nContent-Length: %d\r\n\r\n%s", protocol, a.basic, len(form), form)
	response, err := c.Do(c.Scratch)
	if err != nil {
		return nil, err
	}
	return response.Body, response.Expect(http.StatusOK, nil)
}

// codeOf returns the code of a redirect that leads back to the app with its state.
func codeOf(status int, location, state string) (string, error) {
	target, query, _ := strings.Cut(location, "?")
	answer, err := url.ParseQuery(query)
	redirected := status == http.StatusFound || status == http.StatusSeeOther
	if err != nil || !redirected || target != siteRedirect || answer.Get("state") != state || answer.Get("code") == "" {
		return "", fmt.Errorf("got status %d to %.300q, want a redirect with a code and the state %s", status, location, state)
	}
	return answer.Get("code"), nil
}

// expectTokens wants an access token, and an RS256 ID token with this subject and nonce.
func expectTokens(body []byte, subject, nonce string) error {
	if _, err := field(body, "access_token"); err != nil {
		return err
	}
	raw, err := field(body, "id_token")
	if err != nil {
		return err
	}
	parts := strings.Split(string(raw), ".")
	if len(parts) != 3 || parts[2] == "" {
		return fmt.Errorf("the ID token %.200q is not a signed JWT", raw)
	}
	var header struct{ Alg string }
	var claims struct{ Sub, Nonce string }
	for i, into := range []any{&header, &claims} {
		text, err := base64.RawURLEncoding.DecodeString(parts[i])
		if err = errors.Join(err, json.Unmarshal(text, into)); err != nil {
			return fmt.Errorf("read the ID token: %w", err)
		}
	}
	if header.Alg != "RS256" || claims.Sub != subject || claims.Nonce != nonce {
		return fmt.Errorf("got an ID token with %+v and %+v, want RS256, the sub %s and the nonce %q", header, claims, subject, nonce)
	}
	return nil
}
