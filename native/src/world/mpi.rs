//! The ranks of an MPI job.

use mpi::collective::SystemOperation;
use mpi::datatype::PartitionMut;
use mpi::environment::Universe;
use mpi::request::{Request, Scope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator as _, CommunicatorCollectives, Destination, Root, Source};
use mpi::{Count, Threading};
use permeate_core::parallel::{Communicator, Neighbour, Reduction};

use super::traffic;

pub struct Session(Universe);

impl Session {
    pub fn start() -> Option<Self> {
        // Only the main thread ever sends.
        let (universe, _) = mpi::initialize_with_threading(Threading::Funneled)?;
        // The others would wait for ever on a rank that unwound.
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            report(panic);
            std::process::abort();
        }));
        Some(Self(universe))
    }

    pub fn ranks_on_machine(&self) -> u64 {
        self.0.world().split_shared(0).size() as u64
    }

    /// All ranks call it together.
    pub fn ranks(&self, ranks_on_machine: u64) -> Ranks {
        let mut machine = sysinfo::System::new();
        machine.refresh_cpu_list(sysinfo::CpuRefreshKind::nothing());
        let mut is_crowded = [f64::from((1..ranks_on_machine).contains(&(machine.cpus().len() as u64)))];
        Ranks { share_cores: false }.all_reduce(&mut is_crowded, Reduction::Max);
        Ranks { share_cores: is_crowded[0] > 0.0 }
    }
}

impl Drop for Session {
    /// The launcher ends the job at the first failing exit, so none may come before the root has spoken.
    fn drop(&mut self) {
        self.0.world().barrier();
    }
}

pub struct Ranks {
    /// On any machine. MPICH then spins on the very core that it waits for, so the frequent waits yield it.
    share_cores: bool,
}

impl Ranks {
    fn wait<'a, D: ?Sized, S: Scope<'a>>(&self, mut request: Request<'a, D, S>) {
        if !self.share_cores {
            return request.wait_without_status();
        }
        while let Err(pending) = request.test() {
            request = pending;
            std::thread::yield_now();
        }
    }
}

/// Room for every rank's values, each rank's count, and where each starts.
fn layout(world: &SimpleCommunicator, values: &[u64]) -> (usize, Vec<Count>, Vec<Count>) {
    let mut counts = vec![0; world.size() as usize];
    world.all_gather_into(&(values.len() as Count), &mut counts[..]);
    let starts = counts.iter().scan(0, |start, count| Some(std::mem::replace(start, *start + count))).collect();
    (counts.iter().map(|&count| count as usize).sum(), counts, starts)
}

impl Communicator for Ranks {
    fn rank(&self) -> usize {
        SimpleCommunicator::world().rank() as usize
    }

    fn size(&self) -> usize {
        SimpleCommunicator::world().size() as usize
    }

    fn all_reduce(&self, values: &mut [f64], reduction: Reduction) {
        traffic::count_reduction(size_of_val(values));
        let operation = if reduction == Reduction::Sum { SystemOperation::sum() } else { SystemOperation::max() };
        let (world, mine) = (SimpleCommunicator::world(), values.to_vec());
        if self.share_cores {
            mpi::request::scope(|scope| {
                self.wait(world.immediate_all_reduce_into(scope, &mine[..], values, operation))
            });
        } else {
            // Libraries tune this form best.
            world.all_reduce_into(&mine[..], values, operation);
        }
    }

    fn all_gather(&self, values: &[u64]) -> Vec<u64> {
        let world = SimpleCommunicator::world();
        let (total, counts, starts) = layout(&world, values);
        let mut all = vec![0; total];
        world.all_gather_varcount_into(values, &mut PartitionMut::new(&mut all[..], counts, starts));
        all
    }

    fn gather(&self, values: &[u64]) -> Vec<u64> {
        let world = SimpleCommunicator::world();
        let root = world.process_at_rank(0);
        let (total, counts, starts) = layout(&world, values);
        if world.rank() > 0 {
            root.gather_varcount_into(values);
            return Vec::new();
        }
        let mut all = vec![0; total];
        root.gather_varcount_into_root(values, &mut PartitionMut::new(&mut all[..], counts, starts));
        all
    }

    fn exchange(
        &self,
        neighbours: &[Neighbour],
        width: usize,
        mut sent: &[f64],
        mut received: &mut [f64],
        meanwhile: &mut dyn FnMut(),
    ) {
        traffic::count_exchange(neighbours.len(), size_of_val(sent));
        let world = SimpleCommunicator::world();
        mpi::request::scope(|scope| {
            let mut requests = Vec::with_capacity(2 * neighbours.len());
            for neighbour in neighbours {
                let process = world.process_at_rank(neighbour.rank as i32);
                let inbox = received.split_off_mut(..neighbour.received * width).expect("room for every ghost");
                let outbox = sent.split_off(..neighbour.sent * width).expect("values for every neighbour");
                requests.push(process.immediate_receive_into(scope, inbox));
                requests.push(process.immediate_send(scope, outbox));
            }
            meanwhile();
            requests.into_iter().for_each(|request| self.wait(request));
        });
    }
}
