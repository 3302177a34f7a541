package irondoor;

import com.google.gson.Gson;
import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParseException;
import java.nio.charset.StandardCharsets;
import java.util.ArrayList;
import java.util.List;

/** A JSON object from a stranger. Whatever is missing or malformed reads as empty. */
final class Reply {
    private final int status;
    private final JsonObject fields;

    Reply(byte[] body) {
        this(0, body);
    }

    Reply(int status, byte[] body) {
        this.status = status;
        JsonElement parsed;
        try {
            // JsonParser has no call that Gson 2.2.4 has and newer versions do not deprecate.
            parsed = new Gson().fromJson(new String(body, StandardCharsets.UTF_8), JsonElement.class);
        } catch (JsonParseException | NumberFormatException | StackOverflowError e) {
            // Older versions throw the second for a bad escape, and the third for deep nesting.
            parsed = null;
        }
        fields = parsed != null && parsed.isJsonObject() ? parsed.getAsJsonObject() : new JsonObject();
    }

    /** The HTTP status, where the reader has to judge it, and otherwise 0. */
    int status() {
        return status;
    }

    String text(String name) {
        JsonElement value = fields.get(name);
        return value != null && value.isJsonPrimitive() ? value.getAsString() : "";
    }

    List<String> texts(String name) {
        List<String> texts = new ArrayList<>();
        JsonElement value = fields.get(name);
        if (value != null && value.isJsonArray()) {
            for (JsonElement item : value.getAsJsonArray()) {
                if (item.isJsonPrimitive()) {
                    texts.add(item.getAsString());
                }
            }
        }
        return texts;
    }
}
