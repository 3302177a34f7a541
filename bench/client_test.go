package main

import (
	"encoding/base64"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"irondoor/bench/load"
)

func TestLogInAcceptsOnlyThePlayersOwnToken(t *testing.T) {
	steve, alex := newPlayer("Steve"), newPlayer("Alex")
	token := "header." + base64.RawURLEncoding.EncodeToString([]byte("{"+string(steve.subject)+"}")) + ".signature"
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var body struct{ Name, ServerID, JoinToken string }
		switch err := json.NewDecoder(r.Body).Decode(&body); {
		case err == nil && r.URL.Path == joinPath:
			answer(w, `{"serverId":"id","joinToken":"for-`+body.Name+`"}`)
		case err == nil && body.ServerID == "id" && body.JoinToken == "for-"+body.Name:
			answer(w, `{"accessToken":"`+token+`"}`)
		default:
			w.WriteHeader(http.StatusBadRequest)
		}
	}))
	defer server.Close()
	conn, err := load.Dial(server.Listener.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()

	if got, err := logIn(conn, steve, steve.subject); err != nil || string(got) != token {
		t.Errorf("Steve got %q, %v", got, err)
	}
	if _, err := logIn(conn, alex, alex.subject); err == nil || !strings.Contains(err.Error(), "a token without") {
		t.Errorf("Alex, given Steve's token, got %v", err)
	}
}

func FuzzField(f *testing.F) {
	f.Add(`{"a":"b","name":"Steve"}`)
	f.Add(`{"name":"Ste`)
	f.Add(`{"name":""}`)
	f.Fuzz(func(t *testing.T, body string) {
		value, err := field([]byte(body), "name")
		if err == nil && (len(value) == 0 || !strings.Contains(body, `"name":"`+string(value)+`"`)) {
			t.Fatalf("found %q in %q", value, body)
		}
	})
}
