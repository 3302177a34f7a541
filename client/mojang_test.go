package client_test

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"irondoor/client"
	"irondoor/internal/sandbox"
)

func mojangAt(t *testing.T, url string, httpClient *http.Client) *client.Mojang {
	t.Helper()
	mojang, err := client.NewMojang(client.MojangOptions{SessionServerURL: url + "/", ServicesURL: url, HTTPClient: httpClient})
	if err != nil {
		t.Fatal(err)
	}
	return mojang
}

func simulate(t *testing.T, switches sandbox.Switches) (url string, account sandbox.Account) {
	t.Helper()
	simulator := sandbox.New(sandbox.Options{})
	simulator.Set(switches)
	server := httptest.NewServer(simulator)
	t.Cleanup(server.Close)
	account, err := simulator.Account("Steve")
	if err != nil {
		t.Fatal(err)
	}
	return server.URL, account
}

func TestMojangProfileAndJoin(t *testing.T) {
	url, account := simulate(t, sandbox.Switches{})
	mojang := mojangAt(t, url, nil)
	profile, err := mojang.Profile(t.Context(), account.AccessToken)
	if err != nil || profile != (client.Profile{UserID: account.ID, Name: "Steve"}) {
		t.Fatalf("got %+v, %v", profile, err)
	}
	if err := mojang.JoinFunc(account.AccessToken, profile.UserID)(t.Context(), "abc"); err != nil {
		t.Fatal(err)
	}
	resp, err := http.Get(url + "/session/minecraft/hasJoined?username=Steve&serverId=abc")
	if err != nil || resp.StatusCode != http.StatusOK {
		t.Fatalf("the join did not arrive: %v, %v", resp, err)
	}
	resp.Body.Close()

	_, err = mojang.Profile(t.Context(), "expired")
	wantError(t, err, "Sign in to the launcher again")
	wantError(t, mojang.JoinFunc("expired", account.ID)(t.Context(), "abc"), "Sign in to the launcher again")
	wantError(t, mojang.JoinFunc(account.ID, account.AccessToken)(t.Context(), "abc"), "not a UUID")
}

func TestMojangRefusals(t *testing.T) {
	for text, c := range map[string]struct {
		switches sandbox.Switches
		code     string
		wait     time.Duration
	}{
		"Xbox privacy":  {sandbox.Switches{JoinRefusal: sandbox.RefuseMultiplayerOff}, client.MojangInsufficientPrivileges, 0},
		"banned from":   {sandbox.Switches{JoinRefusal: sandbox.RefuseBanned}, client.MojangUserBanned, 0},
		"six times":     {sandbox.Switches{JoinOutage: sandbox.OutageJSON429, RetryAfterSeconds: 7}, "", 7 * time.Second},
		"403 Forbidden": {sandbox.Switches{JoinOutage: sandbox.OutageHTML403}, "", 0},
	} {
		url, account := simulate(t, c.switches)
		req := client.LoginRequest{Name: "Steve", Join: mojangAt(t, url, nil).JoinFunc(account.AccessToken, account.ID)}
		_, err := serve(t, handshake(granted, nil)).Login(t.Context(), req)
		wantError(t, err, text)
		if got, ok := errors.AsType[*client.MojangError](err); !ok || got.Code != c.code || got.RetryAfter != c.wait {
			t.Errorf("%s: got %#v", text, got)
		}
	}
}

func TestMojangOutages(t *testing.T) {
	for outage, cause := range map[sandbox.Outage]string{
		sandbox.OutageOversized: "over 64 KiB",
		sandbox.OutageGarbage:   "not the expected JSON",
		sandbox.OutageHang:      "exceeded",
	} {
		url, account := simulate(t, sandbox.Switches{ProfileOutage: outage})
		var httpClient http.Client
		if outage == sandbox.OutageHang {
			httpClient.Timeout = 20 * time.Millisecond
		}
		_, err := mojangAt(t, url, &httpClient).Profile(t.Context(), account.AccessToken)
		wantError(t, err, cause)
	}
}

func TestMinecraftTokenNeverTravelsInTheClear(t *testing.T) {
	for url, ok := range map[string]bool{
		"https://yggdrasil.example/api": true, "http://localhost:1": true, "http://[::1]:1": true,
		"http://yggdrasil.example": false, "http://127.0.0.1.example": false,
	} {
		for _, opts := range []client.MojangOptions{{SessionServerURL: url}, {ServicesURL: url}} {
			if _, err := client.NewMojang(opts); ok != (err == nil) || !ok && !strings.Contains(err.Error(), "must be https") {
				t.Errorf("%+v: %v", opts, err)
			}
		}
	}
}
