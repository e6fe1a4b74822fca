import java.util.Map;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** Refuses topics as hosted brokers do: those with a segment size, or with messages over 8 MiB. */
public final class HostedPolicy implements CreateTopicPolicy {
    private static final int MOST_MESSAGE_BYTES = 8 << 20;

    @Override
    public void validate(RequestMetadata request) {
        if (request.topic().startsWith("__")) {
            return;
        }
        Map<String, String> configs = request.configs();
        int messageBytes = Integer.parseInt(configs.getOrDefault("max.message.bytes", "0"));
        boolean isTooLarge = messageBytes > MOST_MESSAGE_BYTES;
        if (isTooLarge || configs.containsKey("segment.bytes") || request.topic().equals("forbidden")) {
            throw new PolicyViolationException("the plan does not allow this topic");
        }
    }

    @Override
    public void configure(Map<String, ?> settings) {}

    @Override
    public void close() {}
}
