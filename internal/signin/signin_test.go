package signin_test

import (
	"fmt"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"strings"
	"testing"
	"time"

	"irondoor/internal/config"
	"irondoor/internal/identity"
	"irondoor/internal/sandbox"
	. "irondoor/internal/session/sessiontest"
	"irondoor/internal/signin"
	"irondoor/internal/upstream"
	"irondoor/internal/upstream/microsoft"
	"irondoor/internal/upstream/mojang"
)

// logins has every way of signing in, before a simulated Mojang.
type logins struct {
	*World
	mods      *signin.Mods
	browsers  *signin.Browsers
	simulator *sandbox.Simulator
}

func newLogins(t *testing.T) logins {
	w := New(t)
	simulator, client := sandbox.New(sandbox.Options{Now: w.Now}), upstream.New()
	server := httptest.NewServer(simulator)
	t.Cleanup(server.Close)
	t.Cleanup(client.Close)
	at := server.URL
	w.Config.Upstreams = config.Upstreams{SessionServer: at, MinecraftServices: at, Microsoft: at, XboxUser: at, XboxXSTS: at, Textures: at}
	deps := signin.Dependencies{
		Config: w.Config, DB: w.DB, Keyring: w.Keyring, Sessions: w.Sessions, Metrics: w.Metrics, Now: w.Now, Mojang: mojang.New(client, w.Config.Upstreams),
	}
	return logins{w, signin.NewMods(deps, nil), signin.NewBrowsers(deps, microsoft.New(client, w.Config)), simulator}
}

// joinMojang does the game's part for Steve.
func (l logins) joinMojang(serverID string) {
	steve, err := l.simulator.Account("Steve")
	l.OK(err)
	body := fmt.Sprintf(`{"accessToken":%q,"selectedProfile":%q,"serverId":%q}`, steve.AccessToken, identity.UUID(steve.ID).Undashed(), serverID)
	request := httptest.NewRequest("POST", "/session/minecraft/join", strings.NewReader(body))
	request.Header.Set("Content-Type", "application/json")
	l.simulator.ServeHTTP(httptest.NewRecorder(), request)
}

func (l logins) challenge() signin.Challenge {
	c, err := l.mods.Join(identity.Profile{Name: "steve"}, nil)
	l.OK(err)
	return c
}

func (l logins) verify(c signin.Challenge) error {
	issued, err := l.mods.Verify(l.Ctx, c, identity.Profile{}, identity.Client{})
	if err == nil {
		l.Accepts(issued.Token)
	}
	return err
}

func TestOnlySuccessSpendsAJoinToken(t *testing.T) {
	l := newLogins(t)
	c := l.challenge()
	l.Refused(l.verify(c), "not_joined")
	l.joinMojang(c.ServerID)
	l.simulator.Set(sandbox.Switches{HasJoinedOutage: sandbox.OutageHTML503})
	l.Refused(l.verify(c), "upstream_unavailable")
	l.simulator.Set(sandbox.Switches{})
	l.OK(l.verify(c))
	l.Refused(l.verify(c), "join_used")
}

func TestAJoinTokenFitsOneServerIDForOneMinute(t *testing.T) {
	l := newLogins(t)
	c, other := l.challenge(), l.challenge()
	l.joinMojang(c.ServerID)
	l.Refused(l.verify(signin.Challenge{ServerID: c.ServerID, JoinToken: other.JoinToken}), "invalid_join_token")
	l.Wait(time.Minute + time.Millisecond)
	l.Refused(l.verify(c), "join_expired")
}

func TestAGameCodeWorksOnceInAnySpelling(t *testing.T) {
	l := newLogins(t)
	l.joinMojang("abc")
	code, err := l.browsers.IssueGameCode(l.Ctx, "steve", "abc", netip.Addr{})
	l.OK(err)
	lease, err := l.browsers.RedeemGameCode(l.Ctx, strings.ToLower(strings.ReplaceAll(code, "-", " ")), identity.Client{})
	if err != nil || lease.Player.Name != "Steve" {
		t.Errorf("signed in %q, %v", lease.Player.Name, err)
	}
	_, err = l.browsers.RedeemGameCode(l.Ctx, code, identity.Client{})
	l.Refused(err, "invalid_code")
}

func TestAMicrosoftStateWorksOnceInItsOwnBrowser(t *testing.T) {
	l := newLogins(t)
	link, err := l.browsers.StartMicrosoft(l.Ctx, "own", signin.Destination{Path: "/dash/services"}, false)
	l.OK(err)
	parsed, err := url.Parse(link)
	l.OK(err)
	for i, browser := range []string{"other", "own", "own"} {
		if _, found, err := l.browsers.TakeState(l.Ctx, parsed.Query().Get("state"), browser); found != (i == 1) || err != nil {
			t.Errorf("try %d gave %v, %v", i, found, err)
		}
	}
}
