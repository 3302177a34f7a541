package access

import "time"

// An act of a replica counts there at once. For the other replicas the test moves the injected
// clock by betweenReplicas and asks once, so that promise is exact on any machine. The game's
// files and the streams are polled in real time, and are waited for with [run.within].
const (
	betweenReplicas = time.Second
	forFiles        = 5 * time.Second
	forStreams      = 2 * time.Second
	// A replica that has met a failing database tries again after 2 s, and then has to work as before.
	forRecovery = 5 * time.Second

	// ciMargin is added to the real times, except in the long run. With it they stay far below
	// the 30 s after which a follower reads the files whatever has happened.
	ciMargin = 5 * time.Second

	sessionLife = 30 * 24 * time.Hour
	linkLife    = 12 * time.Hour // of the powers that an admin link gives
)

const (
	betweenLooks = 20 * time.Millisecond
	// A look that takes longer has waited for a core or for the disk, and the server, which is in
	// this process, has waited too. The excess is not counted.
	longestLook = 50 * time.Millisecond
)

// within fails the run unless problem comes to return nil in the promised time.
func (r *run) within(promised time.Duration, problem func() error) {
	r.T.Helper()
	var spent time.Duration
	for {
		began := time.Now()
		err := problem()
		if err == nil {
			return
		}
		if spent > promised+r.margin {
			r.T.Fatalf("after %v, where %v are promised: %v", spent.Round(time.Millisecond), promised, err)
		}
		time.Sleep(betweenLooks)
		spent += min(time.Since(began), longestLook)
	}
}
