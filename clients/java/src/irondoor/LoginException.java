package irondoor;

import java.time.Duration;

/** A failed login. Branch on {@link #reason}; the message is one line of plain English. */
public final class LoginException extends Exception {
    private static final long serialVersionUID = 1L;

    /** Why a login failed. Later versions may add values. */
    public enum Reason {
        /** Multiplayer is off in the account's Xbox settings. */
        MULTIPLAYER_DISABLED(true),
        /** Mojang has banned the account from multiplayer. */
        MOJANG_BANNED(true),
        /** Mojang wants the player to choose another name first. */
        NAME_CHANGE_REQUIRED(true),
        /** The game's session has expired, or the game is offline. */
        INVALID_SESSION(true),
        /** The operator has banned the player. */
        PLAYER_BANNED(true),
        /** The serverId is not derived from the URL that was dialed. Mojang was not called. */
        ORIGIN_MISMATCH(true),
        /** The server's TLS certificate was not accepted. */
        UNTRUSTED_CERTIFICATE(false),
        /** The game's join call failed in another way. */
        JOIN_FAILED(false),
        /** The server refused; {@link LoginException#code} says why. */
        REFUSED(false),
        /** The server, or a proxy before it, answered 429 or 5xx. */
        UNAVAILABLE(false),
        /** No connection, or no whole answer in time. */
        NETWORK(false),
        /** A redirect, an oversized reply, or one that is not Irondoor's. */
        BAD_REPLY(false),
        /** Two new tokens in a row were dropped. */
        TOKEN_REFUSED(false),
        /** A fault in the kit or in the Java that runs it. */
        INTERNAL(false);

        private final boolean permanent;

        Reason(boolean permanent) {
            this.permanent = permanent;
        }
    }

    private final Reason reason;
    private final int status;
    private final String code;
    private final Duration retryAfter;
    private final boolean serverAskedToWait;

    LoginException(Reason reason, String message, Throwable cause) {
        this(reason, message, cause, 0, "", Duration.ZERO, false);
    }

    LoginException(Reason reason, String message, int status, String code, Duration retryAfter) {
        this(reason, message, null, status, code, retryAfter, !retryAfter.isZero());
    }

    private LoginException(Reason reason, String message, Throwable cause, int status, String code,
            Duration retryAfter, boolean serverAskedToWait) {
        super(plain(message), cause);
        this.reason = reason;
        this.status = status;
        this.code = code;
        this.retryAfter = retryAfter;
        this.serverAskedToWait = serverAskedToWait;
    }

    /** Finds the LoginException inside whatever a CompletableFuture wrapped it in, or returns null. */
    public static LoginException from(Throwable error) {
        return find(error, LoginException.class);
    }

    /** Why the login failed. */
    public Reason reason() {
        return reason;
    }

    /** The server's HTTP status, or 0 if the failure is not a refusal of the server's. */
    public int status() {
        return status;
    }

    /** The server's stable error code, such as {@code not_joined}, or "". */
    public String code() {
        return code;
    }

    /** Whether waiting cannot help. The kit then makes no request until {@link Irondoor#allowRetry}. */
    public boolean isPermanent() {
        return reason.permanent;
    }

    /** How long until the kit will try again, unless the failure is permanent. */
    public Duration retryAfter() {
        return retryAfter;
    }

    boolean serverAskedToWait() {
        return serverAskedToWait;
    }

    LoginException pausing(Duration pause) {
        LoginException copy = new LoginException(reason, getMessage(), getCause(), status, code, pause, serverAskedToWait);
        copy.setStackTrace(getStackTrace());
        return copy;
    }

    LoginException after(Duration elapsed) {
        return pausing(elapsed.compareTo(retryAfter) < 0 ? retryAfter.minus(elapsed) : Duration.ZERO);
    }

    static <T extends Throwable> T find(Throwable error, Class<T> type) {
        // Bounded, because causes can form a ring.
        for (int depth = 0; error != null && depth < 16; depth++, error = error.getCause()) {
            if (type.isInstance(error)) {
                return type.cast(error);
            }
        }
        return null;
    }

    /** A server's words end up in chat and logs: no formatting codes, line breaks or Log4j lookups. */
    private static String plain(String text) {
        String cut = text.length() > 500 ? text.substring(0, 500) + "..." : text;
        return cut.replaceAll("[\\p{Cc}\\p{Cf}\\p{Zl}\\p{Zp}\\u00a7]", " ").replace("${", "$ {");
    }
}
