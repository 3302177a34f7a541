package operations

import (
	"testing"

	. "irondoor/e2e/rig"
)

func TestNewPublicURLEndsEveryToken(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		before := w.Start()
		token, p := before.Login("Steve"), before.Prove("Alex")
		before.Stop()

		w.PublicURL = "https://moved.example.test"
		after := w.Start()
		after.CheckToken(token).Refused(401, "invalid_token")
		after.Verify(p).Refused(401, "invalid_join_token")
		after.CheckToken(after.Login("Steve")).Ok()
	})
}
