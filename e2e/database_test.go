package e2e

import "testing"

func TestNewPublicURLEndsEveryToken(t *testing.T) {
	onEachEngine(t, func(t *testing.T, w *world) {
		before := w.start()
		token, p := before.login("Steve"), before.prove("Alex")
		before.stop()

		w.publicURL = "https://moved.example.test"
		after := w.start()
		after.checkToken(token).refused(401, "invalid_token")
		after.verify(p).refused(401, "invalid_join_token")
		after.checkToken(after.login("Steve")).ok()
	})
}
