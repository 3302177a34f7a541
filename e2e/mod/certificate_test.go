package mod

import (
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"sync"
	"testing"

	irondoor "irondoor/client"
	. "irondoor/e2e/rig"
	"irondoor/internal/config"
	"irondoor/internal/sandbox"
)

// certifiedSteve starts a server that has Mojang's keys and knows Steve.
func certifiedSteve(w *World, changes ...func(*config.Settings)) (*Replica, HeldCertificate) {
	w.T.Helper()
	s := w.Start(changes...)
	steve := s.CertificateOf(w, "Steve")
	Equal(w.T, "player", s.Certified(steve).UserID, steve.UserID)
	return s, steve
}

func TestCertificateOutlastsAnOutageAndARestart(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		s, steve := certifiedSteve(w)
		for _, outage := range []sandbox.Outage{sandbox.OutageHTML403, sandbox.OutageGarbage, sandbox.OutageHang} {
			w.Mojang.Set(MojangDown(outage))
			s.Certify(s.SignWith(steve)).Ok()
			s.Stop()
			s = w.Start()
			token := Decode[Grant](s.Certify(s.SignWith(steve)).Ok()).AccessToken
			Equal(t, "stored name", s.Self(token).Name, "Steve")
		}
		Equal(t, "checks at Mojang", w.Mojang.Calls(sandbox.RouteHasJoined), 0)
	})
}

func TestCertificateWithMojangStopped(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		mojang := httptest.NewServer(w.Mojang)
		t.Cleanup(mojang.Close)
		stoppable := func(s *config.Settings) { s.SessionServerURL, s.MinecraftServicesURL = mojang.URL, mojang.URL }
		s, steve := certifiedSteve(w, stoppable)
		mojang.Close()
		s.Certify(s.SignWith(steve)).Ok()
		s.Stop()
		s = w.Start(stoppable)
		s.Certify(s.SignWith(steve)).Ok()
	})
}

func TestCertificateNames(t *testing.T) {
	w := NewWorld(t)
	s, steve := certifiedSteve(w)
	alex := s.SignWith(s.CertificateOf(w, "Alex"))
	w.Mojang.Set(MojangDown(sandbox.OutageHTML503))
	s.Certify(alex).Refused(503, "upstream_unavailable")
	w.Mojang.Set(sandbox.Switches{})
	Equal(t, "name after the outage", s.Self(Decode[Grant](s.Certify(alex).Ok()).AccessToken).Name, "Alex")

	Check(t, w.Mojang.Rename("Steve", "Zuri"))
	Eventually(t, "the new name is taken", func() bool { return s.Certified(steve).Name == "Zuri" })
}

func TestCertificateRefusals(t *testing.T) {
	w := NewWorld(t)
	s, steve := certifiedSteve(w)
	alex := s.CertificateOf(w, "Alex")
	w.Mojang.Set(sandbox.Switches{SignWithPropertyKey: true})
	byPropertyKey := s.CertificateOf(w, "Steve")
	for name, change := range map[string]func(*HeldCertificate){
		"another origin":      func(h *HeldCertificate) { h.Origin = "https://auth.example.org" },
		"another UUID":        func(h *HeldCertificate) { h.UserID = alex.UserID },
		"another private key": func(h *HeldCertificate) { h.KeyPair.PrivateKey = alex.KeyPair.PrivateKey },
		"another key pair":    func(h *HeldCertificate) { h.KeyPair = alex.KeyPair },
		"a later expiry":      func(h *HeldCertificate) { h.ExpiresAt = h.ExpiresAt.AddDate(0, 0, 1) },
		"V1":                  func(h *HeldCertificate) { h.PublicKeySignatureV2 = h.PublicKeySignature },
		"a property key":      func(h *HeldCertificate) { *h = byPropertyKey },
	} {
		t.Run(name, func(t *testing.T) {
			held := steve
			change(&held)
			s.In(t).Certify(s.In(t).SignWith(held)).Refused(401, "invalid_certificate")
		})
	}

	p := s.SignWith(steve)
	moved := p
	moved.JoinToken = s.Join(JoinRequest{}).JoinToken
	s.Certify(moved).Refused(401, "invalid_certificate", "join token")
	s.Certify(p).Ok()
	s.Certify(p).Refused(401, "join_used")
	s.Verify(s.Answer("Steve", Challenge{ServerID: ServerID(w.PublicURL, p.JoinToken), JoinToken: p.JoinToken})).Refused(401, "join_used")
	p.PublicKey = "not base64!"
	s.Certify(p).Refused(400, "invalid_request", "publicKey")

	w.Clock.Advance(steve.ExpiresAt.Sub(w.Clock.Now()))
	s.Certify(s.SignWith(steve)).Refused(401, "invalid_certificate", "expired")
}

func TestCertificateRaceThroughTwoServers(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		first, steve := certifiedSteve(w)
		servers, p := []*Replica{first, w.Start()}, first.SignWith(steve)
		gate := w.HoldUpstream()
		replies := make([]Reply, 4)
		var wg sync.WaitGroup
		for i := range replies {
			wg.Go(func() { replies[i] = servers[i%2].Certify(p) })
		}
		wg.Wait() // each gives up on the held name lookup at about the same time
		gate.Open()
		first.CheckToken(onlyWinner(t, replies)).Ok()
	})
}

func TestCertificateAndBans(t *testing.T) {
	w := NewWorld(t)
	w.Mojang.Set(sandbox.Switches{JoinRefusal: sandbox.RefuseBanned})
	s, steve := certifiedSteve(w) // Mojang's ban does not count
	w.Run("player", "ban", steve.UserID)
	s.Certify(s.SignWith(steve)).Refused(403, "player_banned")
}

func TestCertificateKeysFile(t *testing.T) {
	w := NewWorld(t)
	resp, err := http.Get(w.MojangURL + "/publickeys")
	Check(t, err)
	defer resp.Body.Close()
	keys, err := io.ReadAll(resp.Body)
	Check(t, err)
	path := filepath.Join(t.TempDir(), "keys.json")
	fromFile := func(s *config.Settings) { s.CertificateKeysFile = path }
	Check(t, os.WriteFile(path, keys[:len(keys)/2], 0o600))
	Says(t, w.RefusalToStart(fromFile), "IRONDOOR_CERTIFICATE_KEYS_FILE", "JSON")

	Check(t, os.WriteFile(path, keys, 0o600))
	s, _ := certifiedSteve(w, fromFile)
	w.Mojang.Set(sandbox.Switches{RotatedKeys: true})
	s.Certify(s.SignWith(s.CertificateOf(w, "Steve"))).Refused(401, "invalid_certificate")
	Equal(t, "fetches, with the test's own", w.Mojang.Calls(sandbox.RoutePublicKeys), 1)
}

func TestCertificateAfterMojangRotatesItsKeys(t *testing.T) {
	w := NewWorld(t)
	s, before := certifiedSteve(w)
	w.Mojang.Set(sandbox.Switches{RotatedKeys: true})
	Equal(t, "name", s.Certified(s.CertificateOf(w, "Alex")).Name, "Alex")
	s.Certify(s.SignWith(before)).Ok()
}

func TestCertificateKeysOfAnotherUpstreamAreNotTrusted(t *testing.T) {
	w := NewWorld(t)
	s, steve := certifiedSteve(w)
	s.Stop()
	other := httptest.NewServer(http.NotFoundHandler())
	t.Cleanup(other.Close)
	s = w.Start(func(s *config.Settings) { s.MinecraftServicesURL = other.URL })
	s.Certify(s.SignWith(steve)).Refused(503, "upstream_unavailable")
}

func TestCertificateRouteOff(t *testing.T) {
	w := NewWorld(t)
	s := w.Start(func(s *config.Settings) { s.CertificateLogin = "false" })
	s.Certify(s.SignWith(s.CertificateOf(w, "Steve"))).Refused(404, "certificate_login_off")
	Equal(t, "fetches", w.Mojang.Calls(sandbox.RoutePublicKeys), 0)
	Equal(t, "joins of a client that falls back", goClientJoins(w, s, func(*irondoor.Certificate) {}), 1)
}

func TestCertificateInTheGoClient(t *testing.T) {
	w := NewWorld(t)
	s, _ := certifiedSteve(w)
	Equal(t, "joins with a good certificate", goClientJoins(w, s, func(*irondoor.Certificate) {}), 0)
	w.Run("login", "--certificate", "--server", w.PublicURL, "--token-file", minecraftTokenFile(t, s.Account("Steve")),
		"--session-server-url", w.MojangURL, "--minecraft-services-url", w.MojangURL)
	Equal(t, "joins with a refused one", goClientJoins(w, s, func(c *irondoor.Certificate) { c.KeySignature[9]++ }), 1)
}

func minecraftTokenFile(t *testing.T, player sandbox.Account) string {
	path := filepath.Join(t.TempDir(), "token.txt")
	Check(t, os.WriteFile(path, []byte(player.AccessToken), 0o600))
	return path
}

// goClientJoins logs Steve in with both proofs at hand, and counts all joins so far.
func goClientJoins(w *World, s *Replica, change func(*irondoor.Certificate)) int {
	t, steve := w.T, s.Account("Steve")
	t.Helper()
	mojang, err := irondoor.NewMojang(irondoor.MojangOptions{SessionServerURL: w.MojangURL, ServicesURL: w.MojangURL})
	Check(t, err)
	cert, err := mojang.Certificate(t.Context(), steve.AccessToken)
	Check(t, err)
	change(cert)
	server, err := irondoor.New(w.PublicURL, irondoor.Options{})
	Check(t, err)
	token, err := server.Login(t.Context(), irondoor.LoginRequest{
		Name: steve.Name, UserID: steve.ID, Certificate: cert, Join: mojang.JoinFunc(steve.AccessToken, steve.ID),
	})
	Check(t, err)
	Equal(t, "player", s.Self(token.AccessToken).UserID, steve.ID)
	return w.Mojang.Calls(sandbox.RouteJoin)
}
