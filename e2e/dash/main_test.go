// Package dash tests a player's account, services, consent and administration.
package dash

import (
	"testing"

	"irondoor/e2e/rig"
)

func TestMain(m *testing.M) { rig.Main(m) }
