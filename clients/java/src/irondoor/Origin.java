package irondoor;

import java.nio.charset.StandardCharsets;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.Base64;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Ties a join to the server that was dialed. */
final class Origin {
    private static final Pattern URL = Pattern.compile(
            "(https?)://([a-z0-9._-]+|\\[[0-9a-f:.]+\\])(?::([0-9]{1,5}))?/?", Pattern.CASE_INSENSITIVE);

    private Origin() {}

    /** Spells a URL as the server does. Errors do not repeat it, since it may hold a password. */
    static String parse(String url) {
        Matcher parts = URL.matcher(url);
        if (!parts.matches()) {
            throw new IllegalArgumentException("the server's URL must look like https://host or http://host:port,"
                    + " with an ASCII host and no path, query or credentials");
        }
        String origin = (parts.group(1) + "://" + parts.group(2)).toLowerCase(Locale.ROOT);
        int standard = origin.startsWith("https") ? 443 : 80;
        int port = parts.group(3) == null ? standard : Integer.parseInt(parts.group(3));
        if (port < 1 || port > 65535) {
            throw new IllegalArgumentException("the server's URL must have a port from 1 to 65535");
        }
        return port == standard ? origin : origin + ":" + port;
    }

    /** Goes by the spelling of a parsed origin, so that no name is looked up. */
    static boolean isLoopback(String origin) {
        return origin.matches("https?://(localhost|127(\\.(25[0-5]|2[0-4][0-9]|1?[0-9]?[0-9])){3}|\\[::1\\])(:[0-9]+)?");
    }

    /**
     * Mojang lets whoever knows a serverId redeem it, so a server that could choose it could pass
     * on a game server's login hash, and enter that game as the player.
     */
    static String serverId(String origin, String joinToken) {
        byte[] input = ("irondoor-join-v1\n" + origin + "\n" + joinToken).getBytes(StandardCharsets.UTF_8);
        byte[] sum;
        try {
            sum = MessageDigest.getInstance("SHA-256").digest(input);
        } catch (NoSuchAlgorithmException e) {
            throw new IllegalStateException("this Java has no SHA-256", e);
        }
        StringBuilder hex = new StringBuilder();
        for (int i = 0; i < 20; i++) {
            hex.append(Character.forDigit(sum[i] >> 4 & 15, 16)).append(Character.forDigit(sum[i] & 15, 16));
        }
        return hex.toString();
    }

    /** Reads a join token's issuer, or returns "". Nothing is verified: it is for messages only. */
    static String claimedBy(String joinToken) {
        String[] parts = joinToken.split("\\.");
        try {
            return parts.length < 2 ? "" : parse(new Reply(Base64.getUrlDecoder().decode(parts[1])).text("iss"));
        } catch (IllegalArgumentException e) {
            return "";
        }
    }
}
