package signin

import (
	"strconv"
	"testing"
)

func TestAttemptsRememberABoundedNumberOfJoinTokens(t *testing.T) {
	a := newAttempts()
	for i := range maxTrackedTokens + 1000 {
		a.of(strconv.Itoa(i))
	}
	a.byToken.CleanUp()
	if size := a.byToken.EstimatedSize(); size > maxTrackedTokens {
		t.Errorf("it remembers %d tokens, want at most %d", size, maxTrackedTokens)
	}
}
