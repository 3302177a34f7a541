package irondoor;

import java.time.Duration;
import java.util.Collections;
import java.util.List;

/** The result of a login. Its toString() leaves the secret out. */
public final class Token {
    private final String accessToken;
    private final Duration expiresIn;
    private final List<String> scopes;

    Token(String accessToken, Duration expiresIn, List<String> scopes) {
        this.accessToken = accessToken;
        this.expiresIn = expiresIn;
        this.scopes = Collections.unmodifiableList(scopes);
    }

    /** Goes to backends as {@code Authorization: Bearer <accessToken>}. */
    public String accessToken() {
        return accessToken;
    }

    /** The token's whole life, counted from the login. */
    public Duration expiresIn() {
        return expiresIn;
    }

    /** The scopes that were granted. */
    public List<String> scopes() {
        return scopes;
    }

    Duration renewAfter() {
        return expiresIn.minusMillis(expiresIn.toMillis() / 10);
    }

    @Override
    public String toString() {
        return "Token" + scopes;
    }
}
