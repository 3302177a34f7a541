// Package sandbox simulates Mojang, Microsoft and Xbox Live, so that a mod or a
// site can be developed offline and the server tested against outages.
//
// Call [New], serve the result on loopback, and make players with
// [Simulator.Account]. The package shares no types with the clients of the real
// servers, so a mistake in one is not mirrored in the other.
package sandbox

import (
	"html/template"
	"net/http"
	"sync"
	"sync/atomic"
	"time"
)

// Options configures a Simulator.
type Options struct {
	// Now is the clock for join limits and lifetimes. Nil means time.Now.
	Now func() time.Time
}

// Route names a simulated upstream route, for [Simulator.Calls].
type Route string

// The simulated routes.
const (
	RouteJoin           Route = "POST /session/minecraft/join"
	RouteHasJoined      Route = "GET /session/minecraft/hasJoined"
	RouteSessionProfile Route = "GET /session/minecraft/profile/{uuid}"
	RouteOwnProfile     Route = "GET /minecraft/profile"
	RouteCertificate    Route = "POST /player/certificates"
	RoutePublicKeys     Route = "GET /publickeys"
	RouteAuthorize      Route = "GET /authorize"
	RoutePickAccount    Route = "POST /authorize"
	RouteToken          Route = "POST /token"
	RouteXboxUser       Route = "POST /user/authenticate"
	RouteXSTS           Route = "POST /xsts/authorize"
	RouteLoginWithXbox  Route = "POST /authentication/login_with_xbox"
	RouteLookUp         Route = "GET /minecraft/profile/lookup/name/{name}"
	RouteBulkLookUp     Route = "POST /minecraft/profile/lookup/bulk/byname"
	RouteTexture        Route = "GET /texture/{hash}"
)

// Simulator is every simulated upstream host behind one http.Handler: their
// paths do not overlap. It is safe for concurrent use.
type Simulator struct {
	now   func() time.Time
	mux   *http.ServeMux
	calls map[Route]*atomic.Int64 // the keys are fixed by New
	page  *template.Template

	codes, microsoftTokens, userTokens, xstsTokens *grants
	gamelessTokens                                 *grants // access tokens of accounts with no Java profile

	mu       sync.Mutex // guards what follows, and every player
	switches Switches
	players  directory
}

// New returns a Simulator with no accounts and every switch off.
func New(opts Options) *Simulator {
	s := &Simulator{
		now:     opts.Now,
		mux:     http.NewServeMux(),
		calls:   map[Route]*atomic.Int64{},
		players: newDirectory(maxAccounts),
		page:    parsePage(),

		codes:           newGrants(codeLifetime),
		microsoftTokens: newGrants(tokenLifetime),
		userTokens:      newGrants(tokenLifetime),
		xstsTokens:      newGrants(tokenLifetime),
		gamelessTokens:  newGrants(tokenLifetime),
	}
	if s.now == nil {
		s.now = time.Now
	}
	s.simulate(RouteJoin, s.join)
	s.simulate(RouteHasJoined, s.hasJoined)
	s.simulate(RouteSessionProfile, s.sessionProfile)
	s.simulate(RouteOwnProfile, s.ownProfile)
	s.simulate(RouteCertificate, s.certificate)
	s.simulate(RoutePublicKeys, s.publicKeys)
	s.simulate(RouteAuthorize, s.authorize)
	s.simulate(RoutePickAccount, s.authorize)
	s.simulate(RouteToken, s.token)
	s.simulate(RouteXboxUser, s.userAuthenticate)
	s.simulate(RouteXSTS, s.xstsAuthorize)
	s.simulate(RouteLoginWithXbox, s.loginWithXbox)
	s.simulate(RouteTexture, s.texture)
	s.simulate(RouteLookUp, s.lookUp)
	s.simulate(RouteBulkLookUp, s.bulkLookUp)
	s.addControlRoutes()
	return s
}

func (s *Simulator) simulate(route Route, handle http.HandlerFunc) {
	count := new(atomic.Int64)
	s.calls[route] = count
	s.mux.HandleFunc(string(route), func(w http.ResponseWriter, r *http.Request) {
		count.Add(1)
		handle(w, r)
	})
}

// ServeHTTP answers the simulated routes and the control routes.
func (s *Simulator) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	r.Body = http.MaxBytesReader(w, r.Body, maxBody)
	s.mux.ServeHTTP(w, r)
}

// Calls reports how many requests have reached a route, whatever their answer.
// A request counts as soon as it arrives, so one that hangs is included.
func (s *Simulator) Calls(route Route) int {
	if count := s.calls[route]; count != nil {
		return int(count.Load())
	}
	return 0
}
