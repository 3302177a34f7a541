package access

import "slices"

// none is the number of no replica.
const none = -1

// compareAllBut gives the replicas their promised time, and compares them with the model.
func (r *run) compareAllBut(done int) {
	r.advance(betweenReplicas)
	for n := range r.servers {
		if n != done {
			r.compareAt(n)
		}
	}
	r.within(forStreams, r.streamsAreCut)
	r.keepStreams()
	r.dropOldCredentials()
}

// compareAt tries every credential in every way at one replica.
func (r *run) compareAt(n int) {
	for _, try := range r.changedFirst(r.attempts(n)) {
		got, want := try.ask(r), try.want(r)
		r.answers[try.String()] = got
		if got != want {
			r.T.Fatalf("%v: got %v, want %v", try, got, want)
		}
	}
}

// changedFirst puts ahead what the last act has changed, since a late replica soon catches up.
func (r *run) changedFirst(attempts []attempt) []attempt {
	var changed, others []attempt
	for _, try := range attempts {
		last, asked := r.answers[try.String()]
		if asked && last != try.want(r) {
			changed = append(changed, try)
		} else {
			others = append(others, try)
		}
	}
	return append(changed, others...)
}

// dropOldCredentials keeps a run quick. Of a player's credentials of one kind at one site, it
// keeps the newest that is live and the newest that has ended. Any live token of Dash may have had
// an admin's powers, so those all stay.
func (r *run) dropOldCredentials() {
	type class struct {
		kind         kind
		player, site string
		live         bool
	}
	newest := map[class]int{}
	classOf := func(c credential) class { return class{c.kind, c.player, c.site, r.model.isLive(c.session)} }
	for _, c := range r.credentials {
		newest[classOf(c)] = c.session
	}
	r.credentials = slices.DeleteFunc(r.credentials, func(c credential) bool {
		signedIn := c.kind == dashToken && r.model.isLive(c.session)
		return !signedIn && c.session != newest[classOf(c)]
	})
}
