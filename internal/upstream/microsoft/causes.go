package microsoft

// AppError is the cause of a refusal that only the operator can mend, in the
// settings or in the Azure app.
type AppError struct {
	Code   string // as in RFC 6749 §5.2
	Number string // such as AADSTS7000222, if Microsoft gave one
	Advice string // names the setting
}

func (e *AppError) Error() string {
	return "refused by Microsoft (" + e.Code + " " + e.Number + "): " + e.Advice
}

// TokenError is the cause of a refusal by the token route that is neither the
// app's fault nor an outage. Its fields are those of [AppError].
type TokenError struct{ Code, Number string }

func (e *TokenError) Error() string { return "the token route answered " + e.Code + " " + e.Number }
