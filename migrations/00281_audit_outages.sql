-- +goose Up

-- Each spell in which the trail could not be written (9.3a). An event and an alarm follow when it ends.
CREATE TABLE audit_outages (
    id             bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    began_at       timestamptz NOT NULL,
    last_failed_at timestamptz NOT NULL,
    ended_at       timestamptz,
    failures       bigint NOT NULL,
    cause          text NOT NULL
);
CREATE UNIQUE INDEX one_open_outage ON audit_outages ((true)) WHERE ended_at IS NULL;
CREATE TRIGGER kept_for_good BEFORE DELETE OR TRUNCATE ON audit_outages
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER end_is_final BEFORE UPDATE ON audit_outages
    FOR EACH ROW WHEN (OLD.ended_at IS NOT NULL) EXECUTE FUNCTION refuse_change();
