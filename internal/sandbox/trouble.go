package sandbox

// Trouble is what goes wrong in one Microsoft sign-in. The sign-in page posts
// it as the field "trouble". The empty value is none.
type Trouble string

// The troubles.
const (
	TroubleChild         Trouble = "child"
	TroubleNoXbox        Trouble = "no-xbox"
	TroubleUKAge         Trouble = "uk-age"
	TroubleGuardian      Trouble = "guardian"
	TroubleXboxBan       Trouble = "xbox-ban"
	TroubleNoJava        Trouble = "no-java"
	TroubleSuspended     Trouble = "suspended"
	TroubleThrottled     Trouble = "throttled"
	TroubleNotApproved   Trouble = "not-approved"
	TroubleExpiredSecret Trouble = "expired-secret"
)

type troubleChoice struct {
	Value Trouble
	Label string
	xErr  int64
}

func troubles() []troubleChoice {
	return []troubleChoice{
		{TroubleChild, "Child outside a family", 2148916238},
		{TroubleNoXbox, "No Xbox profile", 2148916233},
		{TroubleUKAge, "UK age check due", 2148916222},
		{TroubleGuardian, "Blocked by a guardian", 2148916229},
		{TroubleXboxBan, "Banned by Xbox", 2148916227},
		{TroubleNoJava, "No Java profile", 0},
		{TroubleSuspended, "Suspended by Mojang", 0},
		{TroubleThrottled, "Too many sign-ins", 0},
		{TroubleNotApproved, "App not approved", 0},
		{TroubleExpiredSecret, "App's secret expired", 0},
	}
}

func (t Trouble) choice() (troubleChoice, bool) {
	for _, choice := range troubles() {
		if choice.Value == t {
			return choice, true
		}
	}
	return troubleChoice{}, false
}
