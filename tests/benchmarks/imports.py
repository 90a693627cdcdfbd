"""Importing contacts, against only validating their numbers with phonenumbers and copying them in."""

import random
import statistics
import sys
import tempfile
import time

import phonenumbers

from tests.benchmarks.measuring import in_own_process, peak_megabytes, start_django, verdict

FIRST_NAMES = ["Anna", "Łukasz", "Małgorzata", "Józef", "Zofia", "Paweł", "Katarzyna", "Michał", "Ewa", "Grzegorz"]
SYLLABLES = ["ko", "wal", "no", "wak", "śni", "żół", "gą", "dąb", "ro", "le", "wan", "ma", "zur", "ka", "czma", "pie"]


def invented_numbers(count):
    """Distinct Polish mobiles in no order, on four networks."""
    prefixes = (50, 60, 69, 79, 51, 66)
    return (f"{prefixes[index % 6]}{index // 6 * 7919 % 10**7:07}" for index in range(count))


def write_file(file, count):
    chance = random.Random(1)
    file.write("Imię;Nazwisko;Telefon\r\n".encode("cp1250"))
    for number in invented_numbers(count):
        surname = "".join(chance.choices(SYLLABLES, k=3)).capitalize() + "ski"
        file.write(
            f"{chance.choice(FIRST_NAMES)};{surname};{number[:3]} {number[3:6]} {number[6:]}\r\n".encode("cp1250")
        )
    file.seek(0)


def bare(file):
    from panel import sql

    def validated():
        for line in file.read().decode("cp1250").splitlines()[1:]:
            number = phonenumbers.parse(line.split(";")[2], "PL")
            if phonenumbers.is_valid_number(number):
                yield [phonenumbers.format_number(number, phonenumbers.PhoneNumberFormat.E164)]

    sql.rows("CREATE TABLE bare (phone text)")
    sql.copy("bare", "phone", validated())
    return sql.value("SELECT count(*) FROM bare")


def ours(file):
    from django.core.files import File

    from accounts.models import Customer
    from messaging.contacts.imports import running, tasks, uploads

    job = uploads.receive(Customer.objects.create(name="Benchmark", nip="0000000017"), File(file, "contacts.csv"))
    job.group_name = "Everyone"
    tasks.start(job)
    running.run(job.id)
    job.refresh_from_db()
    return job.created


def measure(way, count):
    start_django()
    with tempfile.NamedTemporaryFile() as file:
        write_file(file, count)
        started = time.perf_counter()
        stored = {"bare": bare, "ours": ours}[way](file)
        seconds = time.perf_counter() - started
    assert stored == count, stored
    print(seconds, peak_megabytes())


def main():
    runs = [("bare", 100_000), ("ours", 100_000), ("ours", 1_000_000)]
    rounds = [[in_own_process(__spec__.name, *run) for run in runs] for _ in range(3)]
    baseline, small, large = (statistics.median(seconds for seconds, _ in same) for same in zip(*rounds, strict=True))
    memory = max(megabytes for each in rounds for _, megabytes in each)
    print(f"Bare 100,000: {baseline:.1f} s. Import of 100,000: {small:.1f} s. Of 1,000,000: {large:.1f} s.")
    return all(
        [
            verdict("100,000 rows against the bare run", small / baseline, most=5),
            verdict("1,000,000 rows against 100,000", large / small, most=12),
            verdict("Peak megabytes of the importing process", memory, most=300),
        ]
    )


if __name__ == "__main__":
    measure(sys.argv[1], int(sys.argv[2])) if sys.argv[1:] else sys.exit(not main())
