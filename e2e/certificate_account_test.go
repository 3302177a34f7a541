package e2e

import (
	"testing"
	"time"

	"irondoor/internal/sandbox"
)

func TestCertificateOfADeletedAccount(t *testing.T) {
	w := newWorld(t)
	s, steve := certifiedSteve(w, unlimited)
	alex := s.certificateOf(w, "Alex")
	w.mojang.Set(sandbox.Switches{ProfilesDeleted: true})
	s.certify(s.signWith(alex)).refused(401, "invalid_certificate", "does not exist")
	// A known player's look-up may run out of time on a loaded machine.
	eventually(t, "Steve is refused", func() bool { return s.certify(s.signWith(steve)).status == 401 })

	w.mojang.Set(mojangDown(sandbox.OutageHTML503))
	s.certify(s.signWith(steve)).refused(401, "invalid_certificate", "does not exist")
	w.mojang.Set(sandbox.Switches{})
	s.certified(steve)
}

func TestCertificateThatLastsForYearsDrawsOneWarning(t *testing.T) {
	w := newWorld(t)
	s, forged := certifiedSteve(w)
	forged.ExpiresAt = forged.ExpiresAt.AddDate(10, 0, 0)
	s.certify(s.signWith(forged)).is(401)
	equal(t, "the number of warnings", s.log.count("WARN", "IRONDOOR_CERTIFICATE_LOGIN"), 0)
	w.mojang.Set(sandbox.Switches{LongCertificates: true})
	for _, name := range []string{"Steve", "Alex"} {
		s.certified(s.certificateOf(w, name))
		equal(t, "the number of warnings", s.log.count("WARN", "IRONDOOR_CERTIFICATE_LOGIN"), 1)
	}
}

func TestCertificateLoginsCostMojangFewCalls(t *testing.T) {
	w := newWorld(t)
	s, steve := certifiedSteve(w)
	forged := steve
	forged.ExpiresAt = forged.ExpiresAt.Add(time.Hour)
	for range 30 {
		s.certify(s.signWith(steve)).ok()
		s.certify(s.signWith(forged)).is(401)
	}
	if lookups, fetches := w.mojang.Calls(sandbox.RouteSessionProfile), w.mojang.Calls(sandbox.RoutePublicKeys); lookups > 20 || fetches > 2 {
		t.Errorf("Mojang saw %d look-ups and %d fetches of its keys, want at most 20 and 2", lookups, fetches)
	}
}
