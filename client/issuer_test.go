package client_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/golang-jwt/jwt/v5"
)

const steveID = "5627dd98-e6be-4c21-b8a8-e92344183641"

// issuer stands in for an Irondoor server that vouches for whatever it signed.
type issuer struct {
	url      string
	key      atomic.Pointer[jose.JSONWebKey]
	trouble  atomic.Pointer[http.HandlerFunc]
	requests atomic.Int64
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newIssuer() *issuer {
	i := &issuer{url: "http://127.0.0.1:1"}
	i.replaceKey()
	return i
}

func startIssuer() (i *issuer, stop func()) {
	i = newIssuer()
	server := httptest.NewServer(i)
	i.url = server.URL
	return i, server.Close
}

func (i *issuer) replaceKey() {
	i.key.Store(&jose.JSONWebKey{Key: must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)), KeyID: rand.Text(), Algorithm: "ES256"})
}

func (i *issuer) fail(status int, body string) {
	i.trouble.Store(new(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Retry-After", "7")
		http.Error(w, body, status)
	})))
}

// token is Steve's at the service "map", with the scope totem:read.
func (i *issuer) token(changes ...func(*jwt.Token, jwt.MapClaims)) string {
	claims := jwt.MapClaims{
		"iss": i.url, "aud": "map", "sub": steveID, "preferred_username": "Steve", "scope": "totem:read", "exp": time.Now().Add(24 * time.Hour).Unix(),
	}
	token, key := jwt.NewWithClaims(jwt.SigningMethodES256, claims), i.key.Load()
	token.Header["typ"], token.Header["kid"] = "at+jwt", key.KeyID
	for _, change := range changes {
		change(token, claims)
	}
	return must(token.SignedString(key.Key))
}

func (i *issuer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	i.requests.Add(1)
	public := i.key.Load().Public()
	if trouble := i.trouble.Load(); trouble != nil {
		(*trouble)(w, r)
	} else if r.URL.Path == "/.well-known/jwks.json" {
		_ = json.NewEncoder(w).Encode(jose.JSONWebKeySet{Keys: []jose.JSONWebKey{public}})
	} else if _, err := jwt.Parse(r.Header.Get("Authorization")[len("Bearer "):], func(*jwt.Token) (any, error) { return public.Key, nil }); err != nil {
		http.Error(w, `{"error":"invalid_token"}`, http.StatusUnauthorized)
	} else {
		fmt.Fprintf(w, `{"claims":{"sub":%q}}`, steveID)
	}
}

// RoundTrip needs no socket, so that tests can run on synctest's clock.
func (i *issuer) RoundTrip(r *http.Request) (*http.Response, error) {
	w := httptest.NewRecorder()
	i.ServeHTTP(w, r)
	return w.Result(), r.Context().Err()
}
