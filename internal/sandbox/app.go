package sandbox

// The one Azure app that the simulated Microsoft knows.
const (
	ClientID     = "00000000-0000-4000-8000-00000000a990"
	ClientSecret = "sandbox-secret"
)
