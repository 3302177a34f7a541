package e2e

import (
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"sync"
	"testing"

	irondoor "irondoor/client"
	"irondoor/internal/config"
	"irondoor/internal/sandbox"
)

// certifiedSteve starts a server that has Mojang's keys and knows Steve.
func certifiedSteve(w *world, changes ...func(*config.Settings)) (*replica, heldCertificate) {
	w.t.Helper()
	s := w.start(changes...)
	steve := s.certificateOf(w, "Steve")
	equal(w.t, "player", s.certified(steve).UserID, steve.userID)
	return s, steve
}

func TestCertificateOutlastsAnOutageAndARestart(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		s, steve := certifiedSteve(w)
		for _, outage := range []sandbox.Outage{sandbox.OutageHTML403, sandbox.OutageGarbage, sandbox.OutageHang} {
			w.mojang.Set(mojangDown(outage))
			s.certify(s.signWith(steve)).ok()
			s.stop()
			s = w.start()
			token := decode[grant](s.certify(s.signWith(steve)).ok()).AccessToken
			equal(t, "stored name", s.self(token).Name, "Steve")
		}
		equal(t, "checks at Mojang", w.mojang.Calls(sandbox.RouteHasJoined), 0)
	})
}

func TestCertificateWithMojangStopped(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		mojang := httptest.NewServer(w.mojang)
		t.Cleanup(mojang.Close)
		stoppable := func(s *config.Settings) { s.SessionServerURL, s.MinecraftServicesURL = mojang.URL, mojang.URL }
		s, steve := certifiedSteve(w, stoppable)
		mojang.Close()
		s.certify(s.signWith(steve)).ok()
		s.stop()
		s = w.start(stoppable)
		s.certify(s.signWith(steve)).ok()
	})
}

func TestCertificateNames(t *testing.T) {
	w := newWorld(t)
	s, steve := certifiedSteve(w)
	alex := s.signWith(s.certificateOf(w, "Alex"))
	w.mojang.Set(mojangDown(sandbox.OutageHTML503))
	s.certify(alex).refused(503, "upstream_unavailable")
	w.mojang.Set(sandbox.Switches{})
	equal(t, "name after the outage", s.self(decode[grant](s.certify(alex).ok()).AccessToken).Name, "Alex")

	check(t, w.mojang.Rename("Steve", "Zuri"))
	eventually(t, "the new name is taken", func() bool { return s.certified(steve).Name == "Zuri" })
}

func TestCertificateRefusals(t *testing.T) {
	w := newWorld(t)
	s, steve := certifiedSteve(w)
	alex := s.certificateOf(w, "Alex")
	w.mojang.Set(sandbox.Switches{SignWithPropertyKey: true})
	byPropertyKey := s.certificateOf(w, "Steve")
	for name, change := range map[string]func(*heldCertificate){
		"another origin":      func(h *heldCertificate) { h.origin = "https://auth.example.org" },
		"another UUID":        func(h *heldCertificate) { h.userID = alex.userID },
		"another private key": func(h *heldCertificate) { h.KeyPair.PrivateKey = alex.KeyPair.PrivateKey },
		"another key pair":    func(h *heldCertificate) { h.KeyPair = alex.KeyPair },
		"a later expiry":      func(h *heldCertificate) { h.ExpiresAt = h.ExpiresAt.AddDate(0, 0, 1) },
		"V1":                  func(h *heldCertificate) { h.PublicKeySignatureV2 = h.PublicKeySignature },
		"a property key":      func(h *heldCertificate) { *h = byPropertyKey },
	} {
		t.Run(name, func(t *testing.T) {
			held := steve
			change(&held)
			s.in(t).certify(s.in(t).signWith(held)).refused(401, "invalid_certificate")
		})
	}

	p := s.signWith(steve)
	moved := p
	moved.JoinToken = s.join(joinRequest{}).JoinToken
	s.certify(moved).refused(401, "invalid_certificate", "join token")
	s.certify(p).ok()
	s.certify(p).refused(401, "join_used")
	s.verify(s.answer("Steve", challenge{ServerID: serverID(w.publicURL, p.JoinToken), JoinToken: p.JoinToken})).refused(401, "join_used")
	p.PublicKey = "not base64!"
	s.certify(p).refused(400, "invalid_request", "publicKey")

	w.clock.advance(steve.ExpiresAt.Sub(w.clock.now()))
	s.certify(s.signWith(steve)).refused(401, "invalid_certificate", "expired")
}

func TestCertificateRaceThroughTwoServers(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		first, steve := certifiedSteve(w)
		servers, p := []*replica{first, w.start()}, first.signWith(steve)
		gate := w.holdUpstream()
		replies := make([]reply, 4)
		var wg sync.WaitGroup
		for i := range replies {
			wg.Go(func() { replies[i] = servers[i%2].certify(p) })
		}
		wg.Wait() // each gives up on the held name lookup at about the same time
		gate.open()
		first.checkToken(onlyWinner(t, replies)).ok()
	})
}

func TestCertificateAndBans(t *testing.T) {
	w := newWorld(t)
	w.mojang.Set(sandbox.Switches{JoinRefusal: sandbox.RefuseBanned})
	s, steve := certifiedSteve(w) // Mojang's ban does not count
	w.run("player", "ban", steve.userID)
	s.certify(s.signWith(steve)).refused(403, "player_banned")
}

func TestCertificateKeysFile(t *testing.T) {
	w := newWorld(t)
	resp, err := http.Get(w.mojangURL + "/publickeys")
	check(t, err)
	defer resp.Body.Close()
	keys, err := io.ReadAll(resp.Body)
	check(t, err)
	path := filepath.Join(t.TempDir(), "keys.json")
	fromFile := func(s *config.Settings) { s.CertificateKeysFile = path }
	check(t, os.WriteFile(path, keys[:len(keys)/2], 0o600))
	says(t, w.refusalToStart(fromFile), "IRONDOOR_CERTIFICATE_KEYS_FILE", "JSON")

	check(t, os.WriteFile(path, keys, 0o600))
	s, _ := certifiedSteve(w, fromFile)
	w.mojang.Set(sandbox.Switches{RotatedKeys: true})
	s.certify(s.signWith(s.certificateOf(w, "Steve"))).refused(401, "invalid_certificate")
	equal(t, "fetches, with the test's own", w.mojang.Calls(sandbox.RoutePublicKeys), 1)
}

func TestCertificateAfterMojangRotatesItsKeys(t *testing.T) {
	w := newWorld(t)
	s, before := certifiedSteve(w)
	w.mojang.Set(sandbox.Switches{RotatedKeys: true})
	equal(t, "name", s.certified(s.certificateOf(w, "Alex")).Name, "Alex")
	s.certify(s.signWith(before)).ok()
}

func TestCertificateKeysOfAnotherUpstreamAreNotTrusted(t *testing.T) {
	w := newWorld(t)
	s, steve := certifiedSteve(w)
	s.stop()
	other := httptest.NewServer(http.NotFoundHandler())
	t.Cleanup(other.Close)
	s = w.start(func(s *config.Settings) { s.MinecraftServicesURL = other.URL })
	s.certify(s.signWith(steve)).refused(503, "upstream_unavailable")
}

func TestCertificateRouteOff(t *testing.T) {
	w := newWorld(t)
	s := w.start(func(s *config.Settings) { s.CertificateLogin = "false" })
	s.certify(s.signWith(s.certificateOf(w, "Steve"))).refused(404, "certificate_login_off")
	equal(t, "fetches", w.mojang.Calls(sandbox.RoutePublicKeys), 0)
	equal(t, "joins of a client that falls back", goClientJoins(w, s, func(*irondoor.Certificate) {}), 1)
}

func TestCertificateInTheGoClient(t *testing.T) {
	w := newWorld(t)
	s, _ := certifiedSteve(w)
	equal(t, "joins with a good certificate", goClientJoins(w, s, func(*irondoor.Certificate) {}), 0)
	w.run("login", "--certificate", "--server", w.publicURL, "--token-file", minecraftTokenFile(t, s.account("Steve")),
		"--session-server-url", w.mojangURL, "--minecraft-services-url", w.mojangURL)
	equal(t, "joins with a refused one", goClientJoins(w, s, func(c *irondoor.Certificate) { c.KeySignature[9]++ }), 1)
}

func minecraftTokenFile(t *testing.T, player sandbox.Account) string {
	path := filepath.Join(t.TempDir(), "token.txt")
	check(t, os.WriteFile(path, []byte(player.AccessToken), 0o600))
	return path
}

// goClientJoins logs Steve in with both proofs at hand, and counts all joins so far.
func goClientJoins(w *world, s *replica, change func(*irondoor.Certificate)) int {
	t, steve := w.t, s.account("Steve")
	t.Helper()
	mojang, err := irondoor.NewMojang(irondoor.MojangOptions{SessionServerURL: w.mojangURL, ServicesURL: w.mojangURL})
	check(t, err)
	cert, err := mojang.Certificate(t.Context(), steve.AccessToken)
	check(t, err)
	change(cert)
	server, err := irondoor.New(w.publicURL, irondoor.Options{})
	check(t, err)
	token, err := server.Login(t.Context(), irondoor.LoginRequest{
		Name: steve.Name, UserID: steve.ID, Certificate: cert, Join: mojang.JoinFunc(steve.AccessToken, steve.ID),
	})
	check(t, err)
	equal(t, "player", s.self(token.AccessToken).UserID, steve.ID)
	return w.mojang.Calls(sandbox.RouteJoin)
}
