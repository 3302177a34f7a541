// Package access tests who may enter a site, against a model. A run deals random acts from
// a seed, and after each one compares every way in with the model.
//
// Start with model_test.go. To extend the test, add a row to the table in acts_test.go,
// credentials_test.go, ways_test.go or streams_test.go. promises_test.go says how time is kept.
// A new act changes what each seed deals, so give it the set-up that it needs to have an effect.
package access

import (
	"testing"

	"irondoor/e2e/rig"
)

func TestMain(m *testing.M) { rig.Main(m) }
