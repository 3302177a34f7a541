package mod

import (
	"testing"
	"time"

	. "irondoor/e2e/rig"
	"irondoor/internal/sandbox"
)

func TestCertificateOfADeletedAccount(t *testing.T) {
	w := NewWorld(t)
	s, steve := certifiedSteve(w, Unlimited)
	alex := s.CertificateOf(w, "Alex")
	w.Mojang.Set(sandbox.Switches{ProfilesDeleted: true})
	s.Certify(s.SignWith(alex)).Refused(401, "invalid_certificate", "does not exist")
	// A known player's look-up may run out of time on a loaded machine.
	Eventually(t, "Steve is refused", func() bool { return s.Certify(s.SignWith(steve)).Status == 401 })

	w.Mojang.Set(MojangDown(sandbox.OutageHTML503))
	s.Certify(s.SignWith(steve)).Refused(401, "invalid_certificate", "does not exist")
	w.Mojang.Set(sandbox.Switches{})
	s.Certified(steve)
}

func TestCertificateThatLastsForYearsDrawsOneWarning(t *testing.T) {
	w := NewWorld(t)
	s, forged := certifiedSteve(w)
	forged.ExpiresAt = forged.ExpiresAt.AddDate(10, 0, 0)
	s.Certify(s.SignWith(forged)).Is(401)
	Equal(t, "the number of warnings", s.Log.Count("WARN", "IRONDOOR_CERTIFICATE_LOGIN"), 0)
	w.Mojang.Set(sandbox.Switches{LongCertificates: true})
	for _, name := range []string{"Steve", "Alex"} {
		s.Certified(s.CertificateOf(w, name))
		Equal(t, "the number of warnings", s.Log.Count("WARN", "IRONDOOR_CERTIFICATE_LOGIN"), 1)
	}
}

func TestCertificateLoginsCostMojangFewCalls(t *testing.T) {
	w := NewWorld(t)
	s, steve := certifiedSteve(w)
	forged := steve
	forged.ExpiresAt = forged.ExpiresAt.Add(time.Hour)
	for range 30 {
		s.Certify(s.SignWith(steve)).Ok()
		s.Certify(s.SignWith(forged)).Is(401)
	}
	if lookups, fetches := w.Mojang.Calls(sandbox.RouteSessionProfile), w.Mojang.Calls(sandbox.RoutePublicKeys); lookups > 20 || fetches > 2 {
		t.Errorf("Mojang saw %d look-ups and %d fetches of its keys, want at most 20 and 2", lookups, fetches)
	}
}
