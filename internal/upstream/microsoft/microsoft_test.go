package microsoft

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"irondoor/internal/config"
	"irondoor/internal/identity"
	"irondoor/internal/sandbox"
	"irondoor/internal/upstream"
)

type attempt struct {
	trouble        sandbox.Trouble
	switches       sandbox.Switches
	secret, scopes string
}

func (a attempt) run(t *testing.T) (*sandbox.Simulator, identity.Profile, error) {
	sim := sandbox.New(sandbox.Options{})
	sim.Set(a.switches)
	server := httptest.NewServer(sim)
	defer server.Close()
	cfg, err := config.Settings{
		PublicURL: "http://localhost:8080", MicrosoftClientID: sandbox.ClientID,
		MicrosoftClientSecret: cmp.Or(a.secret, sandbox.ClientSecret), MicrosoftScopes: a.scopes,
		MicrosoftURL: server.URL, XboxUserURL: server.URL, XboxXSTSURL: server.URL, MinecraftServicesURL: server.URL,
		SessionServerURL: server.URL, TextureURL: server.URL,
	}.Resolve()
	if err != nil {
		t.Fatal(err)
	}
	client, verifier := New(upstream.New(), cfg), identity.NewSecret()
	req := httptest.NewRequest(http.MethodPost, client.AuthorizeURL("state", verifier, false), strings.NewReader("name=Alex&trouble="+string(a.trouble)))
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	picked := httptest.NewRecorder()
	sim.ServeHTTP(picked, req)
	back, err := url.Parse(picked.Header().Get("Location"))
	if err != nil || !back.Query().Has("code") {
		t.Fatalf("no code in %v: %v", back, err)
	}
	profile, err := client.Profile(t.Context(), back.Query().Get("code"), verifier)
	return sim, profile, err
}

func TestTheChainEndsInTheProfile(t *testing.T) {
	sim, profile, err := attempt{}.run(t)
	if alex, _ := sim.Account("Alex"); err != nil || string(profile.ID) != alex.ID || profile.Name != "Alex" {
		t.Errorf("%+v, %v", profile, err)
	}
}

// told is an error's message together with its causes.
func told(err error) string {
	if err == nil {
		return ""
	}
	return fmt.Sprint(err) + " " + told(errors.Unwrap(err))
}

func TestEachFailureIsExplained(t *testing.T) {
	for _, c := range []struct {
		attempt
		kind identity.Kind
		text string
	}{
		{attempt{trouble: sandbox.TroubleChild}, identity.Forbidden, "family group"},
		{attempt{trouble: sandbox.TroubleNoXbox}, identity.Forbidden, "no Xbox profile"},
		{attempt{trouble: sandbox.TroubleUKAge}, identity.Forbidden, "UK"},
		{attempt{trouble: sandbox.TroubleGuardian}, identity.Forbidden, "guardian"},
		{attempt{trouble: sandbox.TroubleXboxBan}, identity.Forbidden, "banned"},
		{attempt{trouble: sandbox.TroubleNoJava}, identity.Forbidden, "Game Pass"},
		{attempt{trouble: sandbox.TroubleSuspended}, identity.Forbidden, "suspended"},
		{attempt{trouble: sandbox.TroubleThrottled}, identity.Unavailable, "too many sign-ins"},
		{attempt{trouble: sandbox.TroubleNotApproved}, identity.Unavailable, "mce-reviewappid"},
		{attempt{trouble: sandbox.TroubleExpiredSecret}, identity.Unavailable, "MICROSOFT_CLIENT_SECRET has expired"},
		{attempt{secret: "its id"}, identity.Unavailable, "not the id"},
		{attempt{scopes: "openid"}, identity.Unavailable, "MICROSOFT_SCOPES"},
		{attempt{switches: sandbox.Switches{SecretExpired: true}}, identity.Unavailable, "AADSTS7000222"},
		{attempt{switches: sandbox.Switches{AppNotApproved: true}}, identity.Unavailable, "not yet approved"},
		{attempt{switches: sandbox.Switches{Suspended: true}}, identity.Forbidden, "suspended"},
		{attempt{switches: sandbox.Switches{NoJavaProfile: true}}, identity.Forbidden, "No Java profile"},
		{attempt{switches: sandbox.Switches{XErr: 2148916262}}, identity.Forbidden, "error 2148916262"},
	} {
		sim, _, err := c.run(t)
		if !identity.Is(err, c.kind) || !strings.Contains(told(err), c.text) || sim.Calls(sandbox.RouteToken) != 1 {
			t.Errorf("want %q after one token call, got %q after %d", c.text, told(err), sim.Calls(sandbox.RouteToken))
		}
	}
}

func TestAnOutageIsNeverBlamedOnTheAccount(t *testing.T) {
	for _, o := range []sandbox.Outage{sandbox.OutageHTML403, sandbox.OutageHTML503, sandbox.OutageJSON429, sandbox.OutageGarbage, sandbox.OutageOversized} {
		for hop, switches := range []sandbox.Switches{{TokenOutage: o}, {XboxUserOutage: o}, {XSTSOutage: o}, {LoginOutage: o}, {ProfileOutage: o}} {
			if _, _, err := (attempt{switches: switches}).run(t); !identity.Is(err, identity.Unavailable) || strings.Contains(told(err), "MICROSOFT_") {
				t.Errorf("%s at hop %d: %v", o, hop, err)
			}
		}
	}
}
