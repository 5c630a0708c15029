-- +goose Up

-- Codes that were issued together are one token, which the history names (9.2b).
ALTER TABLE recovery_codes ADD set_id uuid;
WITH sets AS MATERIALIZED (SELECT person_id, gen_random_uuid() AS id FROM recovery_codes GROUP BY person_id)
UPDATE recovery_codes c SET set_id = sets.id FROM sets WHERE sets.person_id = c.person_id;
ALTER TABLE recovery_codes ALTER set_id SET NOT NULL;
